// SPDX-License-Identifier: GPL-2.0

//! The exit statuses that take the place of the command's.

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

/// The kernel reported a bug or a leak.
pub const KERNEL_BUG: u8 = 123;
/// The time limit ran out.
pub const TIMED_OUT: u8 = 124;
/// A bad option, a failed set-up, or a machine that stopped early.
pub const FAILED: u8 = 125;

/// How many lines of the log to show when a run ends badly without a report.
const LOG_TAIL: usize = 20;

/// Parses the command line for `run`. An error in either is shown, and is [`FAILED`].
pub fn of<T: Parser>(run: impl FnOnce(&T) -> Result<u8>) -> ExitCode {
    let status = match T::try_parse() {
        Ok(options) => run(&options).unwrap_or_else(|error| {
            eprintln!("rcam: error: {error:#}");
            FAILED
        }),
        Err(usage) if usage.print().is_ok() && !usage.use_stderr() => 0,
        Err(_) => FAILED,
    };
    status.into()
}

/// Shows `lines` and then `cause`, and returns `status`.
pub fn fail(status: u8, lines: &[&str], cause: &str) -> u8 {
    for line in lines {
        eprintln!("    {line}");
    }
    eprintln!("rcam: error: {cause}");
    status
}

/// The last few lines of `log`.
pub fn tail(log: &str) -> Vec<&str> {
    let skipped = log.lines().count().saturating_sub(LOG_TAIL);
    log.lines().skip(skipped).collect()
}
