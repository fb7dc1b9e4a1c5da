// SPDX-License-Identifier: GPL-2.0

//! The guard that every test holds.

use super::{check_clean_up, log::Log};
use std::{
    cell::RefCell,
    fs,
    sync::{Mutex, MutexGuard, PoisonError},
};

/// The word that `tools/vm` and `tools/pi` put on the kernel's command line.
const MARK: &str = "rcam_vm";

/// One test's exclusive use of the virtual machine.
///
/// Whatever loads a module, makes a camera or runs a program borrows this. So none of that can
/// happen on a developer's own kernel, and all of it is undone by the time this is dropped.
///
/// Dropping it fails the test if the kernel has logged a warning, or worse, that the test did not
/// [expect](Self::expect_log).
pub struct Vm {
    log: RefCell<Log>,
    _turn: MutexGuard<'static, ()>,
}

impl Vm {
    /// Starts a test, or fails it if this is not the virtual machine.
    pub fn enter() -> Self {
        static TURN: Mutex<()> = Mutex::new(());

        let command_line = fs::read_to_string("/proc/cmdline").expect("read /proc/cmdline");
        assert!(
            command_line.split_whitespace().any(|word| word == MARK),
            "these tests load kernel modules, and so run only under tools/vm: use `make test`"
        );

        // A test that failed has still cleaned up, while it unwound.
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        Self {
            log: RefCell::new(Log::watch()),
            _turn: turn,
        }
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

    /// Excuses any number of lines with all of `words`, and returns how many there were.
    pub fn allow_log(&self, words: &[&str]) -> usize {
        let mut log = self.log.borrow_mut();
        (0..).take_while(|_| log.claim(words)).count()
    }
}

impl Drop for Vm {
    fn drop(&mut self) {
        check_clean_up("a silent kernel log", self.log.get_mut().check_silence());
    }
}
