// SPDX-License-Identifier: GPL-2.0

//! Takes figures and prints them. `tools/bench/run` calls each subcommand where it belongs.

use anyhow::{Context, Result};
use clap::{Parser, Subcommand};
use rcam_bench::{figure, figure::Figure, kernel, native};
use std::{fs, path::PathBuf};

#[derive(Parser)]
struct Options {
    /// The JSON file of figures
    file: PathBuf,

    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Adds the figures of the drivers; only under tools/vm
    Kernel {
        /// What the guest's clock measures
        meter: kernel::Meter,
        /// The file of v4l2loopback's module
        loopback: PathBuf,
        /// The groups to run [default: all]
        #[arg(value_parser = kernel::GROUPS.map(|(name, ..)| name))]
        groups: Vec<String>,
    },
    /// Adds the figures of rust/imaging on this processor
    Native {
        /// The directory that has libjpeg-turbo's packages unpacked
        turbo: PathBuf,
    },
    /// Prints the file as a table
    Report,
}

fn main() -> Result<()> {
    let Options { file, action } = Options::parse();
    let name = file.display();
    let load = || -> Result<Vec<Figure>> {
        let text = fs::read(&file).with_context(|| format!("cannot read {name}"))?;
        serde_json::from_slice(&text).with_context(|| format!("{name} holds no figures"))
    };
    let add = |figures: Vec<Figure>| {
        let figures = Vec::from_iter(load()?.into_iter().chain(figures));
        let text = serde_json::to_string_pretty(&figures)? + "\n";
        fs::write(&file, text).with_context(|| format!("cannot write {name}"))
    };

    match action {
        Action::Kernel {
            meter,
            loopback,
            groups,
        } => add(kernel::measure(meter, &loopback, &groups)),
        Action::Native { turbo } => add(native::measure(&turbo)?),
        Action::Report => {
            print!("{}", figure::table(&load()?));
            Ok(())
        }
    }
}
