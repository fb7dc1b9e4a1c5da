// SPDX-License-Identifier: GPL-2.0

//! The kernel's unbound workers, in which the simulated sensors run.

use super::check_clean_up;
use std::fs;

const MASK: &str = "/sys/devices/virtual/workqueue/cpumask";

/// Keeps the workers on some of the processors, until it is dropped.
pub(super) struct Confinement {
    before: String,
}

impl Confinement {
    /// `processors` is a mask, in hexadecimal.
    pub(super) fn to(processors: &str) -> Self {
        let before = fs::read_to_string(MASK).expect(MASK);
        fs::write(MASK, processors).expect(MASK);
        Self { before }
    }
}

impl Drop for Confinement {
    fn drop(&mut self) {
        check_clean_up("release the workers", fs::write(MASK, &self.before));
    }
}
