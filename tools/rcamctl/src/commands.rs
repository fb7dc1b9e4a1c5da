// SPDX-License-Identifier: GPL-2.0

//! The subcommands.

mod add;
mod generate;
mod idle;
mod list;
mod load;
mod options;
mod play;
mod reset;
mod run;
mod show;

use std::process::ExitCode;

use anyhow::Result;

use crate::camera::Camera;
use crate::cli::Command;
use crate::report::{complain, print};

/// Carries out `command`, and reports its failure.
pub fn execute(command: Command) -> ExitCode {
    if !matches!(command, Command::Generate { .. } | Command::Profile(_)) {
        Camera::prune_links();
    }
    let result: Result<()> = match command {
        Command::Add { name, options } => add::add(&name, &options),
        Command::Remove { name } => Camera::open(&name).and_then(Camera::remove),
        Command::List { json } => list::list(json),
        Command::Reset { name } => reset::reset(&name),
        Command::Show { name } => show::show(&name),
        Command::Profile(options) => options.profile(None).and_then(print),
        Command::Play { name, file, repeat } => play::play(&name, &file, repeat),
        Command::Idle { name, image, .. } => idle::idle(&name, image.as_deref()),
        Command::Run(options) => return run::run(&options),
        Command::Load { directory } => load::load(directory.as_deref()),
        Command::Generate { directory } => generate::generate(&directory),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            complain(error);
            ExitCode::FAILURE
        }
    }
}
