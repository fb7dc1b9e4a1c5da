// SPDX-License-Identifier: GPL-2.0

//! The subcommands.

mod generate;

use std::process::ExitCode;

use crate::cli::Command;

/// Carries out `command`.
pub fn execute(command: Command) -> ExitCode {
    let result = match command {
        Command::Generate { directory } => generate::generate(&directory),
        _ => Err(anyhow::anyhow!("this subcommand is not implemented")),
    };
    result.map_or_else(
        |error| {
            eprintln!("rcamctl: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
