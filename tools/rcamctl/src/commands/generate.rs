// SPDX-License-Identifier: GPL-2.0

//! `rcamctl generate`: the manual page and the completions, for packaging.

use std::io::{self, Write};
use std::{fs, path::Path};

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::cli::Cli;
use crate::report::Explain;

/// The sections that follow those which the command line gives.
const LAST_SECTIONS: &str = include_str!("rcamctl.1.in");

pub fn generate(directory: &Path) -> Result<()> {
    let what = format!("cannot write to {}", directory.display());
    write_all(directory).explain(what, "name a directory that can be made")
}

fn write_all(directory: &Path) -> io::Result<()> {
    fs::create_dir_all(directory)?;
    for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
        clap_complete::generate_to(shell, &mut Cli::command(), "rcamctl", directory)?;
    }
    fs::write(directory.join("rcamctl.1"), manual_page()?)
}

/// Returns one page that has a subsection for each subcommand.
fn manual_page() -> io::Result<Vec<u8>> {
    let mut command = Cli::command();
    command.build();
    let mut page = Vec::new();

    let top = Man::new(command.clone());
    top.render_title(&mut page)?;
    top.render_name_section(&mut page)?;
    top.render_synopsis_section(&mut page)?;
    top.render_description_section(&mut page)?;

    writeln!(page, ".SH COMMANDS")?;
    for subcommand in command.get_subcommands().filter(|it| !it.is_hide_set()) {
        let man = Man::new(subcommand.clone());
        let mut sections = Vec::new();
        man.render_synopsis_section(&mut sections)?;
        man.render_description_section(&mut sections)?;
        man.render_options_section(&mut sections)?;

        writeln!(page, ".SS {}", subcommand.get_name())?;
        for line in String::from_utf8_lossy(&sections).lines() {
            let is_heading = line.starts_with(".SH");
            writeln!(page, "{}", if is_heading { ".PP" } else { line })?;
        }
    }
    page.extend(LAST_SECTIONS.as_bytes());
    Ok(page)
}
