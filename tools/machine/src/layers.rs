// SPDX-License-Identifier: GPL-2.0

//! Layers of packages that go over the Debian tree.
//!
//! Each function sets its layers up in the cache if need be, and returns their directories as the
//! tree sees them, the lowest first.

use std::fs::File;
use std::process::{Command, Stdio};

use anyhow::{ensure, Context, Result};

use crate::checkout::Checkout;

/// The Debian packages that `tools/env/add-ons/NAME` lists.
pub fn add_on(checkout: &Checkout, name: &str) -> Result<Vec<String>> {
    set_up(checkout.enter().args(["tools/env/add-on", name]))
}

/// Python, and the packages that a requirements file lists.
pub fn pip(checkout: &Checkout, requirements: File) -> Result<Vec<String>> {
    let mut command = checkout.enter();
    set_up(command.args(["--pip", "tools/env/pip"]).stdin(requirements))
}

fn set_up(command: &mut Command) -> Result<Vec<String>> {
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run tools/env/enter")?;
    ensure!(output.status.success(), "packages are missing, see above");
    let directories = String::from_utf8(output.stdout)?;
    Ok(directories.lines().map(String::from).collect())
}
