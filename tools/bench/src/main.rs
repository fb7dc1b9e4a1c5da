// SPDX-License-Identifier: GPL-2.0

//! Takes figures and prints them. `tools/bench/run` calls each subcommand where it belongs.

use anyhow::{Context, Result};
use clap::{Parser, Subcommand};
use rcam_bench::{figure, figure::Figure, kernel, scaler};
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
    /// Starts the file with the figures of the drivers; only under tools/vm
    Kernel {
        /// The groups to run [default: all]
        #[arg(value_parser = kernel::GROUPS.map(|(name, _)| name))]
        groups: Vec<String>,
    },
    /// Adds the figures of the scaler beside ffmpeg's
    Scaler,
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
    let store = |figures: Vec<Figure>| {
        let text = serde_json::to_string_pretty(&figures)? + "\n";
        fs::write(&file, text).with_context(|| format!("cannot write {name}"))
    };

    match action {
        Action::Kernel { groups } => store(kernel::measure(&groups)),
        Action::Scaler => store(load()?.into_iter().chain(scaler::measure()?).collect()),
        Action::Report => {
            print!("{}", figure::table(&load()?));
            Ok(())
        }
    }
}
