// SPDX-License-Identifier: GPL-2.0

//! System sleep.

use super::Vm;
use std::fs;

/// Goes through a suspend of the `kind` in `mem_sleep` as far as the `level` in `pm_test`, and resumes.
///
/// A real sleep would reset the devices behind the root file system.
pub fn sleep(_vm: &Vm, kind: &str, level: &str) {
    let successes = || fs::read_to_string("/sys/power/suspend_stats/success").unwrap();
    let before = successes();

    // At the level `core` nothing runs and the clock stands still, so a delay would only spin.
    let seconds = if level == "core" { "0" } else { "1" };
    for (path, value) in [
        ("/sys/module/suspend/parameters/pm_test_delay", seconds),
        ("/sys/power/pm_test", level),
        ("/sys/power/mem_sleep", kind),
        ("/sys/power/state", "mem"),
    ] {
        fs::write(path, value).expect(path);
    }
    assert_ne!(successes(), before);
}
