// SPDX-License-Identifier: GPL-2.0

//! The source checkout, as the host and as the Debian tree see it.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};

/// Where the checkout appears in the Debian tree and in the guest.
pub const INSIDE: &str = "/opt/rcam/src";

/// The checkout that this program was built from.
pub struct Checkout(PathBuf);

impl Checkout {
    /// Asks `tools/env/launch`, which started this program.
    pub fn locate() -> Result<Self> {
        env::var_os("RCAM_CHECKOUT")
            .map(|root| Self(root.into()))
            .context("RCAM_CHECKOUT is not set: start this program with tools/env/launch")
    }

    /// The top directory, on the host.
    pub fn root(&self) -> &Path {
        &self.0
    }

    /// Runs one of the checkout's programs on the host, without input.
    pub fn program(&self, path: &str) -> Command {
        let mut command = Command::new(self.0.join(path));
        command.stdin(Stdio::null());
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
