// SPDX-License-Identifier: GPL-2.0

//! Debian testing, where the packages are installed: its own kernel, and other series.

use crate::{
    kernel::{running_release, Build, Kernel},
    machine::*,
};
use rcam_tests::{
    image::Picture,
    system::{Module, Vm},
    v4l2::Video,
};
use std::path::Path;

const WARNING: &str = "rcam: warning: rcam is tested with Linux";
const NEWER_SERIES: &str = "99.0";

/// The supported series, the newest first.
fn supported_series() -> impl Iterator<Item = &'static str> {
    let lines = include_str!("../../../env/series").lines();
    lines.filter(|line| !line.is_empty() && !line.starts_with('#'))
}

#[test]
fn its_own_kernel_captures() {
    check_camera(&Vm::enter(), V4L2_CTL);
}

#[test]
fn its_own_compiler_gives_no_warning() {
    let vm = Vm::enter();
    let release = running_release();
    let print = format!("cat /var/lib/dkms/rcam/*/{release}/*/log/make.log");
    let log = run(&vm, "root", &print);

    for name in MODULES {
        assert!(log.contains(&format!("/{name}.ko")), "{name} was not built");
    }
    assert!(!log.to_lowercase().contains("warning"));
}

#[test]
fn rcamctl_makes_a_camera() {
    let vm = Vm::enter();
    run(&vm, "root", "rcamctl add desk");
    settle(&vm);
    Picture::DEFAULT.check(&Video::open(Path::new("/dev/rcam/by-name/desk")).capture());
    run(&vm, "root", "rcamctl remove desk");
    Module::unload_stack(&vm);
}

#[test]
fn each_supported_series_is_built() {
    let vm = Vm::enter();
    for series in supported_series() {
        let kernel = Kernel::install(&vm, series, Build::Succeeds);
        assert!(!kernel.said.as_ref().unwrap().contains(WARNING));
        assert!(kernel.is_configured() && kernel.has_rcam());
    }
}

#[test]
fn a_failure_for_a_supported_series_is_an_error() {
    let vm = Vm::enter();
    let kernel = Kernel::install(&vm, supported_series().next().unwrap(), Build::Fails);

    assert!(kernel.said.as_ref().unwrap_err().contains("make.log"));
    assert!(kernel.was_attempted() && !kernel.is_configured());
}

#[test]
fn a_newer_series_is_built_with_a_warning() {
    let vm = Vm::enter();
    let kernel = Kernel::install(&vm, NEWER_SERIES, Build::Succeeds);

    assert!(kernel.said.as_ref().unwrap().contains(WARNING));
    assert!(kernel.is_configured() && kernel.has_rcam());
}

#[test]
fn a_failure_for_a_newer_series_leaves_the_kernel_configured() {
    let vm = Vm::enter();
    let kernel = Kernel::install(&vm, NEWER_SERIES, Build::Fails);

    let said = kernel.said.as_ref().unwrap();
    assert!(said.contains(WARNING) && said.contains("make.log"));
    assert!(kernel.was_attempted() && kernel.is_configured() && !kernel.has_rcam());
    let log = run(&vm, "root", "cat /var/lib/dkms/rcam/*/build/make.log");
    assert!(log.contains("the kernel has changed") && log.contains("the kernel is skipped"));
}

#[test]
fn an_older_series_is_skipped() {
    let vm = Vm::enter();
    let kernel = Kernel::install(&vm, "7.1", Build::Succeeds);

    assert!(!kernel.said.as_ref().unwrap().contains("rcam: "));
    assert!(!kernel.was_attempted() && kernel.is_configured() && !kernel.has_rcam());
}

#[test]
fn a_kernel_is_skipped_until_its_compiler_is_there() {
    let vm = Vm::enter();
    let series = supported_series().next().unwrap();
    let kernel = Kernel::install(&vm, series, Build::NeedsAnotherCompiler);

    let remedy = format!("dkms autoinstall -k {}", kernel.release);
    assert!(kernel.said.as_ref().unwrap().contains(&remedy));
    assert!(!kernel.was_attempted() && kernel.is_configured() && !kernel.has_rcam());

    kernel.match_compiler();
    run(&vm, "root", &remedy);
    assert!(kernel.has_rcam());
}
