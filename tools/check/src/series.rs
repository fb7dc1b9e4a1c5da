// SPDX-License-Identifier: GPL-2.0

//! Every series of Linux in `tools/env/series`.
//!
//! The other steps use the default one. A series that cannot be set up fails here, also if the
//! cause is that the archive has dropped it.

use anyhow::{ensure, Result};
use rcam_machine::{series, Clock, Kernel};

use crate::tally::Tally;
use crate::workspace::Workspace;
use crate::{guest, lint, process, suites};

/// Prints the kernel's release, and the number of bytes in three frames.
const CAPTURE: &str = "uname -r && modprobe rcam_sim && \
    v4l2-ctl --silent --stream-mmap --stream-count=3 --stream-to=- | wc -c";
const CAPTURED_BYTES: usize = 3 * 640 * 480 * 2;

/// The set-up chooses the right series, and on each the modules build cleanly and capture.
pub fn build_and_capture(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    // The step `clippy-kernel` does this for the default series.
    for name in others(workspace)? {
        let verdict = lint::clippy_kernel(&workspace.on_series(name));
        tally.record(&format!("{name} builds_without_warnings"), verdict);
    }
    for name in series::supported() {
        tally.record(&format!("{name} captures"), capture(workspace, name));
    }
    suites::archive(workspace, tally)
}

/// Runs the tests of `guest-stock` on each series but the default.
pub fn guests(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    for name in others(workspace)? {
        tally.begin(&format!("guest-series {name}"));
        for clock in [Clock::Steady, Clock::Free] {
            if let Err(error) = guest::run(&workspace.on_series(name), tally, Kernel::Stock, clock)
            {
                tally.record("", Err(error));
            }
        }
    }
    Ok(())
}

/// All supported series but the one that the other steps use.
fn others(workspace: &Workspace) -> Result<Vec<&'static str>> {
    let mut command = workspace.checkout.enter();
    let usual = process::run(command.args(["tools/env/kernel", "series"]))?.check()?;
    let is_other = |name: &&str| *name != usual.stdout.trim_end();
    Ok(series::supported().filter(is_other).collect())
}

fn capture(workspace: &Workspace, name: &str) -> Result<()> {
    let mut command = workspace.checkout.program("tools/vm");
    command.args([
        "--series",
        name,
        "--clock=steady",
        "--",
        "sh",
        "-c",
        CAPTURE,
    ]);
    let finished = process::run(&mut command)?.check()?;

    let (release, bytes) = finished.stdout.split_once('\n').unwrap_or_default();
    ensure!(
        release.starts_with(&format!("{name}.")),
        finished.error("another kernel has booted")
    );
    ensure!(
        bytes.trim_end().parse() == Ok(CAPTURED_BYTES),
        finished.error("these are not three frames")
    );
    Ok(())
}
