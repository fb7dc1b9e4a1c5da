// SPDX-License-Identifier: GPL-2.0

//! The source checkout, as the host and as the Debian tree see it.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};

/// Where the checkout appears in the Debian tree and in the guest.
pub const INSIDE: &str = "/opt/rcam/src";

/// Tells the scripts in `tools/env` which series of Linux to set up.
const SERIES_VARIABLE: &str = "RCAM_SERIES";

/// The checkout that this program was built from.
pub struct Checkout {
    root: PathBuf,
    series: Option<String>,
}

impl Checkout {
    /// Asks `tools/env/launch`, which started this program.
    pub fn locate() -> Result<Self> {
        env::var_os("RCAM_CHECKOUT")
            .map(|root| Self {
                root: root.into(),
                series: None,
            })
            .context("RCAM_CHECKOUT is not set: start this program with tools/env/launch")
    }

    /// The same checkout, whose programs use `series` of Linux in place of the default.
    pub fn on_series(&self, series: &str) -> Self {
        Self {
            root: self.root.clone(),
            series: Some(series.into()),
        }
    }

    /// The series that [`Self::on_series`] has chosen.
    pub fn series(&self) -> Option<&str> {
        self.series.as_deref()
    }

    /// The top directory, on the host.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Runs one of the checkout's programs on the host, without input.
    pub fn program(&self, path: &str) -> Command {
        let mut command = Command::new(self.root.join(path));
        command.stdin(Stdio::null());
        command.envs(self.series().map(|name| (SERIES_VARIABLE, name)));
        command
    }

    /// Runs, in the Debian tree, the command that the caller appends.
    pub fn enter(&self) -> Command {
        self.program("tools/env/enter")
    }

    /// Like [`Self::enter`], in the tree that has the tools for arm64.
    pub fn enter_arm64(&self) -> Command {
        let mut command = self.enter();
        command.arg("--arm64");
        command
    }

    /// Like [`Self::enter`], in the tree that has the tools for the package and the manual.
    pub fn enter_packaging(&self) -> Command {
        let mut command = self.enter();
        command.arg("--packaging");
        command
    }
}
