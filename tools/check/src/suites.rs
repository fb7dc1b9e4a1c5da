// SPDX-License-Identifier: GPL-2.0

//! The tests that use Rust's harness, in each place where they run.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{ensure, Context, Result};
use rcam_machine::checkout::INSIDE;
use rcam_machine::{timers, Kernel};
use serde_json::Value;

use crate::tally::Tally;
use crate::workspace::Workspace;
use crate::{libtest, process};

/// The time limit, in seconds, for all tests of one boot.
pub const GUEST_TIMEOUT: &str = "3000";
const SOAK_TIMEOUT: &str = "14400";

/// The modules of `tests/host`.
const ARCHIVE_TESTS: &str = "archive::";
const README_TESTS: &str = "readme::";
const RECIPE_TESTS: &str = "recipe::";
const RUN_TESTS: &str = "make_run::";
const VM_TESTS: &str = "tools_vm::";
const HOST_TESTS: [&str; 5] = [
    ARCHIVE_TESTS,
    README_TESTS,
    RECIPE_TESTS,
    RUN_TESTS,
    VM_TESTS,
];

/// The modules of `tests/apps`. The first two are named after the add-on that they need.
const OPENCV: &str = "opencv";
const DESKTOP: &str = "desktop";
const PRODUCERS: &str = "producers";
const APP_TESTS: [&str; 3] = [OPENCV, DESKTOP, PRODUCERS];

const PRODUCER_REQUIREMENTS: &str = "tools/tests/tests/apps/producers/requirements.txt";

/// The two modules of `tests/dma`, each named after what it needs of the boot.
const SWIOTLB: &str = "swiotlb";
const IOMMU: &str = "iommu";

/// In the Debian tree: every test that needs neither a guest nor the real host.
pub fn unit(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    let mut command = workspace.cargo("test");
    command.args([
        "--no-fail-fast",
        "--workspace",
        "--exclude=rcam-tests",
        "--",
    ]);
    command.args(HOST_TESTS.iter().flat_map(|module| ["--skip", module]));
    libtest::run(command.args(&workspace.filters), tally)
}

/// In the Debian tree: the examples in the comments of the crates compile.
pub fn examples(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    libtest::run(workspace.crates().arg("examples.lst"), tally)
}

/// The manual and the reference build without a warning.
pub fn docs(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    let finished = process::run(&mut workspace.checkout.program("tools/docs"))?;
    tally.record("", finished.check().map(drop));
    Ok(())
}

/// In a guest that has a disk of its own, with that `suite` of Debian: installing rcam.
pub fn install(workspace: &Workspace, tally: &mut Tally, suite: &str) -> Result<()> {
    let harness = build(workspace.cargo("test"), "rcam-tests", "install")?;
    let mut disk = workspace.checkout.program("tools/install/tests/disk");
    process::run(disk.arg(suite))?.check()?;

    let mut command = workspace.checkout.enter();
    command
        .args(["tools/install/tests/boot", suite])
        .arg(harness)
        .arg(timers::for_emulation());
    libtest::run(command.args(&workspace.filters), tally)
}

/// On the debug kernel: a brief run of the tests that try to break the drivers.
pub fn stress(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    abuse(workspace, tally, GUEST_TIMEOUT, &[])
}

/// The same at length.
pub fn soak(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    abuse(workspace, tally, SOAK_TIMEOUT, &["RCAM_SOAK=1"])
}

fn abuse(workspace: &Workspace, tally: &mut Tally, limit: &str, settings: &[&str]) -> Result<()> {
    let harness = build(workspace.cargo("test"), "rcam-tests", "stress")?;
    let mut command = workspace.checkout.program("tools/vm");
    command.current_dir(workspace.checkout.root());
    command.args(["--kernel", "debug", "--log", "build/stress.log"]);
    command.args(["--timeout", limit, "--", "env"]);
    command.args(settings).arg(harness);
    command.args(["--test-threads=1", "--color=never"]);
    libtest::run(command.args(&workspace.filters), tally)
}

/// In a guest that bounces all streaming DMA.
pub fn swiotlb(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    dma(
        workspace,
        tally,
        &["--append=swiotlb=force"],
        SWIOTLB,
        IOMMU,
    )
}

/// In a guest that has an IOMMU.
pub fn iommu(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    dma(
        workspace,
        tally,
        &["--iommu", "--device=edu"],
        IOMMU,
        SWIOTLB,
    )
}

fn dma(
    workspace: &Workspace,
    tally: &mut Tally,
    options: &[&str],
    module: &str,
    other: &str,
) -> Result<()> {
    let harness = build(workspace.cargo("test"), "rcam-tests", "dma")?;
    let log = format!("build/guest-{module}.log");
    let options = [options, &["--clock=steady", "--log", &log]].concat();
    run_without(workspace, tally, &options, &harness, other)
}

/// In a guest: OpenCV as the reader.
pub fn opencv(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    applications(workspace, tally, &[(OPENCV, &["--add-on", OPENCV])])
}

/// In a guest: the browsers, PipeWire, VLC and ustreamer as readers. In another: OBS, pyvirtualcam
/// and pyfakewebcam as producers.
pub fn apps(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    let readers = ["--add-on", DESKTOP];
    let producers = ["--add-on", "obs", "--pip", PRODUCER_REQUIREMENTS];
    let boots = [(DESKTOP, &readers[..]), (PRODUCERS, &producers)];
    applications(workspace, tally, &boots)
}

/// Boots once for each module of `boots` that has a selected test, with its options for `tools/vm`.
fn applications(workspace: &Workspace, tally: &mut Tally, boots: &[(&str, &[&str])]) -> Result<()> {
    let harness = build(workspace.cargo("test"), "rcam-tests", "apps")?;
    let mut count = 0;
    for &(module, options) in boots {
        let others = APP_TESTS.iter().filter(|other| **other != module);
        let mut selection = Vec::from_iter(others.map(|other| format!("--skip={other}::")));
        selection.extend_from_slice(&workspace.filters);

        let mut list = workspace.checkout.enter();
        list.arg(&harness).arg("--list").args(&selection);
        if process::run(&mut list)?.check()?.stdout.contains(": test") {
            let log = format!("build/guest-{module}.log");
            let mut command = in_vm(workspace, &[options, &["--log", &log]].concat(), &harness);
            count += libtest::run_any(command.args(&selection), tally)?;
        }
    }
    ensure!(count > 0, "no tests ran");
    Ok(())
}

/// Runs the selected tests of `harness` in a guest, less those of `module`.
fn run_without(
    workspace: &Workspace,
    tally: &mut Tally,
    options: &[&str],
    harness: &Path,
    module: &str,
) -> Result<()> {
    let mut command = in_vm(workspace, options, harness);
    command.args(["--skip", &format!("{module}::")]);
    libtest::run(command.args(&workspace.filters), tally)
}

/// Runs `harness` under `tools/vm`, which gets `options`.
pub fn in_vm(workspace: &Workspace, options: &[&str], harness: &Path) -> Command {
    let mut command = workspace.checkout.program("tools/vm");
    command.current_dir(workspace.checkout.root());
    command.args(options).args(["--timeout", GUEST_TIMEOUT]);
    command.arg("--").arg(harness);
    command.args(["--test-threads=1", "--color=never"]);
    command
}

/// On the host: the choice of a series, with archives that the tests make.
pub fn archive(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    host(workspace, tally, ARCHIVE_TESTS)
}

/// On the host: the README's commands.
pub fn readme(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    workspace.kernel_make(Kernel::Stock)?;
    host(workspace, tally, README_TESTS)
}

/// On the host: the manual's recipe for a camera in CI.
pub fn recipe(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    workspace.kernel_make(Kernel::Stock)?;
    host(workspace, tally, RECIPE_TESTS)
}

/// On the host: the tests of `make run`.
pub fn run(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    // Here, and not within a test, the set-up's progress is seen.
    workspace.kernel_make(Kernel::Stock)?;
    host(workspace, tally, RUN_TESTS)
}

/// On the host: the tests of `tools/vm`.
pub fn vm(workspace: &Workspace, tally: &mut Tally) -> Result<()> {
    workspace.kernel_make(Kernel::Stock)?;
    workspace.kernel_make(Kernel::Debug)?;
    host(workspace, tally, VM_TESTS)
}

fn host(workspace: &Workspace, tally: &mut Tally, module: &str) -> Result<()> {
    let mut cargo = workspace.checkout.enter();
    cargo.args(["tools/env/cargo-static", "test"]);
    let harness = build(cargo, "rcam-check", "host")?;

    let mut command = Command::new(
        workspace
            .checkout
            .root()
            .join(harness.strip_prefix(INSIDE)?),
    );
    command.stdin(Stdio::null()).arg("--test-threads=1");
    for other in HOST_TESTS.iter().filter(|&&other| other != module) {
        command.args(["--skip", other]);
    }
    libtest::run(command.args(&workspace.filters), tally)
}

/// Has `cargo test` build an integration test, and returns its path in the tree.
pub fn build(mut cargo: Command, package: &str, test: &str) -> Result<PathBuf> {
    cargo.args(["--no-run", "--message-format=json-render-diagnostics"]);
    let finished = process::run(cargo.args(["--package", package, "--test", test]))?;
    ensure!(
        finished.succeeded(),
        "cannot build {package}\n{}",
        finished.stderr
    );

    let mut messages = finished
        .stdout
        .lines()
        .flat_map(serde_json::from_str::<Value>);
    let artifact = messages.find(|it| it["target"]["name"] == test && it["executable"].is_string());
    artifact
        .and_then(|it| it["executable"].as_str().map(PathBuf::from))
        .with_context(|| format!("cargo named no executable for {test}"))
}
