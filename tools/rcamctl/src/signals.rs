// SPDX-License-Identifier: GPL-2.0

//! The signals that would otherwise end rcamctl before it has cleaned up.

use anyhow::{bail, Result};
use nix::libc::{siginfo_t, SI_KERNEL};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::{exfiltrator::WithRawSiginfo, SignalsInfo};

use crate::report::Explain;

/// A request to end.
#[derive(Clone, Copy)]
pub struct Interrupt {
    pub signal: i32,
    /// Whether it comes from the terminal's keys, and so has reached rcamctl's children too.
    pub is_typed: bool,
}

impl From<siginfo_t> for Interrupt {
    fn from(info: siginfo_t) -> Self {
        Self {
            signal: info.si_signo,
            is_typed: info.si_code == SI_KERNEL && info.si_signo != SIGHUP,
        }
    }
}

/// Catches the requests to end, and keeps them until they are asked for.
pub struct Interrupts(SignalsInfo<WithRawSiginfo>);

impl Interrupts {
    pub fn catch() -> Result<Self> {
        let signals = SignalsInfo::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM]);
        Ok(Self(signals.explain(
            "cannot catch signals",
            "raise the limit on open files",
        )?))
    }

    /// Returns a request that has come, if any has.
    pub fn take(&mut self) -> Option<Interrupt> {
        self.0.pending().next().map(Interrupt::from)
    }

    /// Fails if a request has come.
    pub fn check(&mut self) -> Result<()> {
        match self.take() {
            Some(_) => bail!("interrupted"),
            None => Ok(()),
        }
    }

    /// Returns the requests as they come, without end.
    pub fn forever(&mut self) -> impl Iterator<Item = Interrupt> + '_ {
        self.0.forever().map(Interrupt::from)
    }
}
