// SPDX-License-Identifier: GPL-2.0

//! The guard that every test holds.

use super::{check_clean_up, log::Log};
use nix::sys::mman::{mlockall, munlockall, MlockAllFlags};
use std::{
    cell::RefCell,
    fs,
    sync::{
        atomic::{AtomicBool, Ordering},
        Mutex, MutexGuard, Once, PoisonError,
    },
};

/// The word that `tools/vm` and `tools/pi` put on the kernel's command line.
const MARK: &str = "rcam_vm";

/// The flags of `/proc/sys/kernel/tainted` that our modules set, and what the kernel logs then.
const TAINTS: [(u32, &str); 2] = [
    (1 << 12, "loading out-of-tree module taints kernel"),
    (1 << 13, "module verification failed"),
];

/// What videobuf2 logs, once for each boot, about an output buffer without `bytesused`.
const BYTESUSED_ADVICE: [&str; 2] = [
    "use of bytesused == 0 is deprecated",
    "use the actual size instead",
];

/// Whether the current test has offered such a buffer.
static OMITS_BYTESUSED: AtomicBool = AtomicBool::new(false);

fn taints() -> u32 {
    let flags = fs::read_to_string("/proc/sys/kernel/tainted").expect("read the kernel's taints");
    flags.trim().parse().expect("a number")
}

/// One test's exclusive use of the virtual machine.
///
/// Whatever loads a module, makes a camera or runs a program borrows this. So none of that can
/// happen on a developer's own kernel, and all of it is undone by the time this is dropped.
///
/// Dropping it fails the test if the kernel has logged a warning, or worse, that the test did not
/// [expect](Self::expect_log).
pub struct Vm {
    log: RefCell<Log>,
    /// The kernel's taints before the test.
    taints: u32,
    _turn: MutexGuard<'static, ()>,
}

impl Vm {
    /// Starts a test, or fails it if this is not the virtual machine.
    pub fn enter() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        static RESIDENT: Once = Once::new();

        let command_line = fs::read_to_string("/proc/cmdline").expect("read /proc/cmdline");
        assert!(
            command_line.split_whitespace().any(|word| word == MARK),
            "these tests load kernel modules, and so run only under tools/vm: use `make test`"
        );

        // The steady clock skips ahead while a page comes from the host, so none may come in mid-test.
        RESIDENT.call_once(|| {
            mlockall(MlockAllFlags::MCL_CURRENT).expect("read the tests into memory");
            munlockall().expect("unlock the tests' memory");
        });

        // A test that failed has still cleaned up, while it unwound.
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        Self {
            log: RefCell::new(Log::watch()),
            taints: taints(),
            _turn: turn,
        }
    }

    /// Says that the current test offers an output buffer without `bytesused`, and so expects
    /// videobuf2's advice against that.
    pub fn omit_bytesused() {
        OMITS_BYTESUSED.store(true, Ordering::Relaxed);
    }

    /// Checks that the kernel has logged a line with all of `words`, and excuses that one line.
    #[track_caller]
    pub fn expect_log(&self, words: &[&str]) {
        let found = self.log.borrow_mut().claim(words);
        assert!(found, "the kernel logged no line with {words:?}");
    }

    /// Checks that the kernel has logged a report that runs from a line with `first` to a line with
    /// `last`, and excuses that one report.
    #[track_caller]
    pub fn expect_report(&self, first: &str, last: &str) {
        let found = self.log.borrow_mut().claim_report(first, last).is_some();
        assert!(
            found,
            "the kernel logged nothing from {first:?} to {last:?}"
        );
    }

    /// Expects the lines with all of `words` that have come so far, and returns their number.
    ///
    /// This is for a message that the test has just caused an unknown number of times.
    pub fn claim_log(&self, words: &[&str]) -> usize {
        let mut log = self.log.borrow_mut();
        (0..).take_while(|_| log.claim(words)).count()
    }
}

impl Drop for Vm {
    fn drop(&mut self) {
        // The test that is the first to load one of our modules causes these.
        let gained = taints() & !self.taints;
        for (_, message) in TAINTS.iter().filter(|(flag, _)| gained & flag != 0) {
            self.log.get_mut().claim(&[message]);
        }
        if OMITS_BYTESUSED.swap(false, Ordering::Relaxed) {
            for line in BYTESUSED_ADVICE {
                self.log.get_mut().claim(&[line]);
            }
        }
        check_clean_up("a silent kernel log", self.log.get_mut().check_silence());
    }
}
