// SPDX-License-Identifier: GPL-2.0

//! The search for leaked kernel memory at the end of a run.

use std::path::Path;
use std::time::Duration;
use std::{fs, thread};

use anyhow::{Context, Result};

const CONTROL: &str = "/sys/kernel/debug/kmemleak";

/// kmemleak keeps quiet about objects younger than this (`MSECS_MIN_AGE`).
const MINIMUM_AGE: Duration = Duration::from_secs(5);

/// The kernel's leak detector.
pub struct Scanner(());

impl Scanner {
    /// Stops the periodic scan, which would stall a stream. `None` if there is no kmemleak.
    pub fn take_over() -> Result<Option<Self>> {
        // Only a request turns the search off. If kmemleak has given up by itself, we fail below.
        let parameters = fs::read_to_string("/proc/cmdline")?;
        let unwanted = parameters
            .split_whitespace()
            .any(|word| word == "kmemleak=off");
        if unwanted || !Path::new(CONTROL).exists() {
            return Ok(None);
        }
        tell("scan=off")?;
        Ok(Some(Self(())))
    }

    /// Returns the report, if anything has leaked since boot.
    pub fn scan(&self) -> Result<Option<Vec<u8>>> {
        // An object counts as leaked only if its contents are the same as in the scan before.
        tell("scan")?;
        thread::sleep(MINIMUM_AGE);
        tell("scan")?;
        let report = fs::read(CONTROL).context("cannot read kmemleak's report")?;
        Ok((!report.is_empty()).then_some(report))
    }
}

fn tell(command: &str) -> Result<()> {
    fs::write(CONTROL, command).with_context(|| format!("kmemleak refused '{command}'"))
}
