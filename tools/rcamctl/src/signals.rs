// SPDX-License-Identifier: GPL-2.0

//! The signals that would otherwise end rcamctl before it has cleaned up.

use std::fs;

use anyhow::{bail, Result};
use nix::libc::{self, siginfo_t, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SI_KERNEL};
use rustix::process::{kill_process, Pid, Signal};
use rustix_libc_wrappers::process::SignalExt;
use signal_hook::iterator::{exfiltrator::WithRawSiginfo, SignalsInfo};

use crate::report::Explain;

/// The signals that ask a program to end.
const REQUESTS_TO_END: [i32; 4] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM];

/// The other signals that end a program by default, apart from the real-time ones.
///
/// Rust ignores SIGPIPE. SIGSEGV, SIGILL and SIGFPE mean a crash, which no handler may return to.
const OTHERS: [i32; 14] = {
    use libc::*;
    [
        SIGABRT, SIGALRM, SIGBUS, SIGIO, SIGPROF, SIGPWR, SIGSTKFLT, SIGSYS, SIGTRAP, SIGUSR1,
        SIGUSR2, SIGVTALRM, SIGXCPU, SIGXFSZ,
    ]
};

/// A signal that would have ended rcamctl.
#[derive(Clone, Copy)]
pub struct Interrupt {
    pub signal: i32,
    /// Whether it comes from the terminal's keys, and so has reached rcamctl's children too.
    is_typed: bool,
}

impl Interrupt {
    /// Returns whether a program that handles the signal is still expected to end.
    pub fn asks_to_end(self) -> bool {
        REQUESTS_TO_END.contains(&self.signal)
    }

    /// Sends the signal to a child of rcamctl, unless the child has got it already.
    pub fn pass_on(self, child: Pid) {
        if let Some(signal) = Signal::from_raw(self.signal).filter(|_| !self.is_typed) {
            _ = kill_process(child, signal);
        }
    }
}

impl From<siginfo_t> for Interrupt {
    fn from(info: siginfo_t) -> Self {
        Self {
            signal: info.si_signo,
            is_typed: info.si_code == SI_KERNEL && [SIGINT, SIGQUIT].contains(&info.si_signo),
        }
    }
}

/// Catches the signals, and keeps them until they are asked for.
pub struct Interrupts(SignalsInfo<WithRawSiginfo>);

impl Interrupts {
    /// A signal that is ignored, as SIGHUP is under nohup, stays so. Children inherit that.
    pub fn catch() -> Result<Self> {
        let ignored = ignored_signals().unwrap_or(0);
        let real_time = libc::SIGRTMIN()..=libc::SIGRTMAX();
        let fatal = REQUESTS_TO_END.into_iter().chain(OTHERS).chain(real_time);
        let signals = SignalsInfo::new(fatal.filter(|signal| ignored & (1 << (signal - 1)) == 0));
        Ok(Self(signals.explain(
            "cannot catch signals",
            "raise the limit on open files",
        )?))
    }

    /// Returns a signal that has come, if any has.
    pub fn take(&mut self) -> Option<Interrupt> {
        self.0.pending().next().map(Interrupt::from)
    }

    /// Fails if a signal has come.
    pub fn check(&mut self) -> Result<()> {
        match self.take() {
            Some(_) => bail!("interrupted"),
            None => Ok(()),
        }
    }

    /// Returns the signals as they come, without end.
    pub fn forever(&mut self) -> impl Iterator<Item = Interrupt> + '_ {
        self.0.forever().map(Interrupt::from)
    }
}

/// Returns a mask with the bit N - 1 for each signal N that this process ignores. To ask
/// `sigaction` would need unsafe code.
fn ignored_signals() -> Option<u128> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|it| it.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}
