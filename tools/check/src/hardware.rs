// SPDX-License-Identifier: GPL-2.0

//! The tests of `rcam` among the kernel's own drivers, on the emulated Raspberry Pi.

use anyhow::{ensure, Result};
use rcam_machine::checkout::INSIDE;
use rcam_machine::Clock;

use crate::libtest;
use crate::suites::{build, GUEST_TIMEOUT};
use crate::tally::Tally;
use crate::workspace::Workspace;

/// The modules of `tests/hardware` that are not run on `clock`. Only unbinding races.
///
/// A module that is in neither list runs on both clocks, so none can be left out.
fn skipped(clock: Clock) -> &'static [&'static str] {
    match clock {
        Clock::Steady => &["unbinding"],
        Clock::Free => &[
            "compliance",
            "enumeration",
            "frames",
            "mux",
            "probing",
            "programming",
            "properties",
            "sharing",
            "stalls",
        ],
    }
}

pub fn run(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    let mut cargo = workspace.checkout.enter_arm64();
    cargo.args(["tools/env/cargo-arm64", "test", "--locked"]);
    let harness = build(cargo, "rcam-tests", "hardware")?;

    let mut count = 0;
    for clock in [Clock::Steady, Clock::Free] {
        let log = format!("build/hardware-{}.log", clock.name());
        let mut command = workspace.checkout.program("tools/pi");
        command.current_dir(workspace.checkout.root());
        command.args(["--timeout", GUEST_TIMEOUT, "--log", &log]);
        command.args(["--clock", clock.name()]);
        command.arg("--add").arg(harness.strip_prefix(INSIDE)?);
        command.arg("--").args(harness.file_name());
        command.args(["--test-threads=1", "--color=never"]);
        command.args(
            skipped(clock)
                .iter()
                .map(|module| format!("--skip={module}::")),
        );
        count += libtest::run_any(command.args(&workspace.filters), tally)?;
    }
    ensure!(count > 0, "no tests ran");
    Ok(())
}
