// SPDX-License-Identifier: GPL-2.0

//! The tests that need the debug kernel.
//!
//! Its instruments watch all the other tests through the kernel log, and `tools/vm` looks for
//! leaked memory at the end of the run.

use crate::common::*;
use rcam_tests::system::{Camera, Vm};
use std::fs;

/// lockdep turns itself off at its first complaint, after which a silent log proves little.
#[test]
fn lockdep_is_watching() {
    let vm = Vm::enter();
    check_works(&Camera::new(&vm, &[]));

    let statistics = fs::read_to_string("/proc/lockdep_stats").unwrap();
    let state = statistics
        .lines()
        .find_map(|line| line.trim().strip_prefix("debug_locks:"));
    assert_eq!(state.map(str::trim), Some("1"));
}
