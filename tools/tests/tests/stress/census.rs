// SPDX-License-Identifier: GPL-2.0

//! The leaks that kmemleak cannot see, because the kernel still has the object on a list.

use rcam_tests::system::{wait_for, Module};
use std::{collections::BTreeSet, fs};

/// Where the objects that make up a camera are listed.
const DIRECTORIES: [&str; 6] = [
    "/sys/bus/media/devices",
    "/sys/bus/platform/devices",
    "/sys/class/devlink",
    "/sys/class/dma",
    "/sys/class/video4linux",
    "/sys/kernel/software_nodes",
];

/// The devices and software nodes that exist, and the use counts of our modules.
pub struct Census(BTreeSet<String>);

impl Census {
    pub fn take() -> Self {
        // A directory is missing until the module that makes it is loaded.
        let objects = DIRECTORIES.iter().flat_map(fs::read_dir).flatten();
        let objects = objects.map(|entry| entry.unwrap().path().display().to_string());
        let counts = Module::STACK.iter().filter_map(|name| {
            let count = fs::read_to_string(format!("/sys/module/{name}/refcnt")).ok()?;
            Some(format!("{} uses of {name}", count.trim()))
        });
        Self(objects.chain(counts).collect())
    }

    /// Checks that all is as it was, once the kernel has done the work that it puts off.
    #[track_caller]
    pub fn check(&self) {
        let mut shown = None;
        wait_for("all to be as it was", || {
            let now = Self::take().0;
            let changes: Vec<_> = now.symmetric_difference(&self.0).cloned().collect();
            if changes.is_empty() {
                return Some(());
            }
            if shown.as_ref() != Some(&changes) {
                println!("before or after, but not both: {changes:?}");
                shown = Some(changes);
            }
            None
        });
    }
}
