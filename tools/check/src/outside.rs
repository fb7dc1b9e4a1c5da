// SPDX-License-Identifier: GPL-2.0

//! Drivers that are built outside the checkout, against what `make install` has installed.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use rcam_machine::checkout::INSIDE;
use rcam_machine::Kernel;

use crate::suites::{build, in_vm};
use crate::tally::Tally;
use crate::workspace::Workspace;
use crate::{libtest, process};

/// The module of `tests/guest` that loads the drivers.
pub const TESTS: &str = "outside::";

const DIRECTORY: &str = "build/outside";
const MAKEFILE: &str = "Documentation/driver-api/media/rust-tutorial.mk";

/// Each driver's name, and the directory of its source.
const DRIVERS: [(&str, &str); 2] = [
    ("rust_pattern", "drivers/media/samples"),
    // The sample of the first release, which must never be edited.
    ("rust_camera", "rust/media/tests/released"),
];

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

    for (name, source) in DRIVERS {
        let (file, directory) = (format!("{name}.rs"), top.join(name));
        fs::create_dir(&directory)?;
        fs::write(
            directory.join(&file),
            workspace.read(Path::new(source).join(&file))?,
        )?;
        let makefile = workspace.read(MAKEFILE)?.replace("rust_pattern", name);
        fs::write(directory.join("Makefile"), makefile)?;

        let (kit, kdir) = (
            format!("RCAM={}", kit.display()),
            format!("KDIR={}", kdir.display()),
        );
        enter(&["make", "-C", &format!("{DIRECTORY}/{name}"), &kit, &kdir])?;
    }

    let harness = build(workspace.cargo("test"), "rcam-tests", "guest")?;
    let options = ["--clock=steady", "--log", "build/guest-outside.log"];
    libtest::run(in_vm(workspace, &options, &harness).arg(TESTS), tally)
}
