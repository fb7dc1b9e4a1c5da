// SPDX-License-Identifier: GPL-2.0

//! The tests of the drivers, and the clock on which each of them runs.

use anyhow::{ensure, Result};
use rcam_machine::{Clock, Kernel};

use crate::suites::{build, in_vm};
use crate::tally::Tally;
use crate::workspace::Workspace;
use crate::{libtest, outside, process};

/// The tests that have one of these in their name run on the free clock, and all others on the
/// steady one.
const ON_THE_FREE_CLOCK: &[&str] = &[
    // These race, which needs processors that run at the same time.
    "hotplug::",
    // These load libraries from the host in mid-stream, and the steady clock would skip ahead.
    "ffmpeg::",
    "gstreamer::",
    "libcamera::",
    "manual::",
    "rcamctl::damage::",
    "rcamctl::play::",
    "rcamctl::run::",
    "rcamctl::signals::",
];

fn clock_of(test: &str) -> Clock {
    match ON_THE_FREE_CLOCK.iter().any(|word| test.contains(word)) {
        true => Clock::Free,
        false => Clock::Steady,
    }
}

/// Runs those of the selected tests that are for `kernel` and `clock`, in one boot.
pub fn run(workspace: &Workspace, tally: &mut Tally, kernel: Kernel, clock: Clock) -> Result<()> {
    let harness = build(workspace.cargo("test"), "rcam-tests", "guest")?;
    let foreign = match kernel {
        Kernel::Stock => "debug_only::",
        Kernel::Debug => "stock_only::",
    };

    let mut list = workspace.checkout.enter();
    list.arg(&harness)
        .args(["--list", "--skip", foreign, "--skip", outside::TESTS]);
    let listing = process::run(list.args(&workspace.filters))?.check()?.stdout;
    let mut tests: Vec<_> = listing
        .lines()
        .filter_map(|line| line.strip_suffix(": test"))
        .collect();
    ensure!(!tests.is_empty(), "no tests ran");

    tests.retain(|test| clock_of(test) == clock);
    if tests.is_empty() {
        return Ok(());
    }
    let mut boot = vec![kernel.name(), clock.name()];
    boot.extend(workspace.checkout.series());
    let log = format!("build/guest-{}.log", boot.join("-"));
    let options = [
        "--kernel",
        kernel.name(),
        "--clock",
        clock.name(),
        "--device=edu",
        "--log",
        &log,
    ];
    let mut command = in_vm(workspace, &options, &harness);
    libtest::run(command.arg("--exact").args(tests), tally)
}
