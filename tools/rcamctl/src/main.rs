// SPDX-License-Identifier: GPL-2.0

//! `rcamctl`: makes, feeds and removes simulated cameras.

#![forbid(unsafe_code)]

use std::process::ExitCode;

use clap::Parser;
use rcamctl::{cli::Cli, commands};

fn main() -> ExitCode {
    commands::execute(Cli::parse().command)
}
