// SPDX-License-Identifier: GPL-2.0

//! How the kernel schedules its unbound workers, in which the simulated sensors run.

use super::check_clean_up;
use std::fs;

/// As a mask, in hexadecimal.
pub(super) const FIRST_PROCESSOR: &str = "1";

/// Files and their values, in the order of writing.
///
/// The fair server lets ordinary tasks overtake a real-time one that has kept them waiting. Its
/// usual turn of 50 ms lasts six frames at 120 a second, which is more than a queue need hold. A
/// turn of 2 ms, every 100 ms, ends within a frame and still starves nobody.
const SETTINGS: &[(&str, &str)] = &[
    ("/sys/devices/virtual/workqueue/cpumask", FIRST_PROCESSOR),
    (
        "/sys/kernel/debug/sched/fair_server/cpu0/runtime",
        "2000000",
    ),
    (
        "/sys/kernel/debug/sched/fair_server/cpu0/period",
        "100000000",
    ),
];

/// Keeps the workers on the first processor, behind its real-time tasks, until it is dropped.
pub(super) struct Confinement {
    before: Vec<(&'static str, String)>,
}

impl Confinement {
    pub(super) fn new() -> Self {
        let mut this = Self { before: Vec::new() };
        for &(path, value) in SETTINGS {
            let before = fs::read_to_string(path).expect(path);
            fs::write(path, value).expect(path);
            this.before.push((path, before));
        }
        this
    }
}

impl Drop for Confinement {
    fn drop(&mut self) {
        for (path, value) in self.before.iter().rev() {
            check_clean_up(path, fs::write(path, value));
        }
    }
}
