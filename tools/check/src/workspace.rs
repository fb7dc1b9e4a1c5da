// SPDX-License-Identifier: GPL-2.0

//! What the steps work on: the checkout's files, and the tools to build them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use rcam_machine::checkout::Checkout;
use rcam_machine::Kernel;

use crate::process;

/// Directories that hold no sources.
const GENERATED: &[&str] = &[".git", "build", "out", "target"];

/// The checkout, and the choice of tests.
pub struct Workspace {
    pub checkout: Checkout,
    /// A test runs if its name contains one of these, or if there are none.
    pub filters: Vec<String>,
}

impl Workspace {
    /// The same, with another series of Linux.
    pub fn on_series(&self, series: &str) -> Self {
        Self {
            checkout: self.checkout.on_series(series),
            filters: self.filters.clone(),
        }
    }

    /// Every source file below `directory`, as a sorted list of paths from the checkout's top.
    pub fn files(&self, directory: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let directory = directory.as_ref();
        let entries = fs::read_dir(self.checkout.root().join(directory))
            .with_context(|| format!("cannot list {}", directory.display()))?;
        let mut files = Vec::new();

        for entry in entries {
            let entry = entry?;
            let (name, kind) = (entry.file_name(), entry.file_type()?);
            if kind.is_file() {
                files.push(directory.join(name));
            } else if kind.is_dir() && !GENERATED.iter().any(|generated| name == *generated) {
                files.extend(self.files(directory.join(name))?);
            }
        }
        files.sort();
        Ok(files)
    }

    /// The Rust files among [`Self::files`].
    pub fn rust_files(&self, directory: &str) -> Result<Vec<PathBuf>> {
        let mut files = self.files(directory)?;
        files.retain(|file| file.extension().is_some_and(|extension| extension == "rs"));
        Ok(files)
    }

    /// The text of a file.
    pub fn read(&self, file: impl AsRef<Path>) -> Result<String> {
        let bytes = fs::read(self.checkout.root().join(&file))
            .with_context(|| format!("cannot read {}", file.as_ref().display()))?;
        Ok(String::from_utf8_lossy(&bytes).into())
    }

    /// The tree's cargo, on the tools workspace.
    pub fn cargo(&self, subcommand: &str) -> Command {
        let mut command = self.checkout.enter();
        command.args([
            "cargo",
            subcommand,
            "--manifest-path=tools/Cargo.toml",
            "--locked",
        ]);
        command
    }

    /// Kbuild, for targets that need our crates but are not modules. The caller adds them.
    pub fn crates(&self) -> Command {
        let mut command = self.checkout.enter();
        command.arg("tools/env/kbuild");
        command
    }

    /// Sets `kernel` up, and returns the path in the tree of its `make`.
    pub fn kernel_make(&self, kernel: Kernel) -> Result<String> {
        let mut command = self.checkout.enter();
        let finished = process::run(command.args(["tools/env/kernel", kernel.name()]))?.check()?;
        Ok(format!("{}/make", finished.stdout.trim_end()))
    }
}
