// SPDX-License-Identifier: GPL-2.0

//! A driver that is built outside the checkout, against what `make install` has installed.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use rcam_machine::checkout::INSIDE;
use rcam_machine::Kernel;

use crate::suites::{build, in_vm};
use crate::tally::Tally;
use crate::workspace::Workspace;
use crate::{libtest, process};

/// The module of `tests/guest` that loads the driver.
pub const TESTS: &str = "outside::";

const DIRECTORY: &str = "build/outside";
const MAKEFILE: &str = "Documentation/driver-api/media/rust-tutorial.mk";
const SOURCE: &str = "drivers/media/samples/rust_pattern.rs";

pub fn run(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    let enter = |words: &[&str]| process::run(workspace.checkout.enter().args(words))?.check();
    enter(&["rm", "-rf", DIRECTORY])?;
    enter(&["tools/env/kbuild", "CONFIG_RUST_MEDIA_TESTS=m", "modules"])?;
    let output = enter(&["tools/env/kbuild", "--where"])?.stdout;
    let output = output.trim_end();
    let destination = format!("DESTDIR={INSIDE}/{DIRECTORY}");
    enter(&[
        "flock",
        &format!("{output}.lock"),
        "make",
        "install",
        &format!("RCAM_BUILD={output}"),
        &destination,
    ])?;

    let top = workspace.checkout.root().join(DIRECTORY);
    let kit = fs::read_dir(top.join("usr/local/lib/rcam"))?.next();
    let kit = kit
        .context("nothing was installed to build against")??
        .path();
    let kit = Path::new(INSIDE).join(kit.strip_prefix(workspace.checkout.root())?);
    let kdir = Path::new(&workspace.kernel_make(Kernel::Stock)?).with_file_name("build");

    let driver = top.join("driver");
    fs::create_dir(&driver)?;
    fs::write(driver.join("rust_pattern.rs"), workspace.read(SOURCE)?)?;
    fs::write(driver.join("Makefile"), workspace.read(MAKEFILE)?)?;

    let kit = format!("RCAM={}", kit.display());
    let kdir = format!("KDIR={}", kdir.display());
    enter(&["make", "-C", &format!("{DIRECTORY}/driver"), &kit, &kdir])?;

    let harness = build(workspace.cargo("test"), "rcam-tests", "guest")?;
    let options = ["--clock=steady", "--log", "build/guest-outside.log"];
    libtest::run(in_vm(workspace, &options, &harness).arg(TESTS), tally)
}
