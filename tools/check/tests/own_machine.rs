// SPDX-License-Identifier: GPL-2.0

//! What `make` and its kin say to a machine or a kernel tree that will not do.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::{tempdir, TempDir};

const RELEASE: &str = "7.3.1-test";

const OPTIONS: &str = "RUST X86_64 CONFIGFS_FS DMA_ENGINE MEDIA_CONTROLLER V4L2_ASYNC V4L2_FWNODE \
    VIDEO_V4L2_SUBDEV_API VIDEOBUF2_DMA_CONTIG VIDEOBUF2_DMA_SG VIDEOBUF2_VMALLOC";

fn write(directory: &TempDir, file: &str, text: &str) {
    let path = directory.path().join(file);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

/// The headers of a kernel that was built by this machine's rustc, and lacks the option `without`.
fn headers(release: &str, without: &str) -> TempDir {
    let rustc = Command::new("rustc").arg("--version").output().unwrap();
    let mut config = String::from("CONFIG_RUSTC_VERSION_TEXT=");
    config += &String::from_utf8(rustc.stdout).unwrap();
    for option in OPTIONS.split(' ').filter(|&option| option != without) {
        config += &format!("CONFIG_{option}=y\n");
    }

    let directory = tempdir().unwrap();
    write(&directory, "include/config/auto.conf", &config);
    write(&directory, ".config", &config);
    write(&directory, "Module.symvers", "");
    let define = format!("#define UTS_RELEASE \"{release}\"\n");
    write(&directory, "include/generated/utsrelease.h", &define);
    directory
}

/// Runs `make` with `variable` set to `directory`, and returns whether it succeeded and what it said.
fn make(variable: &str, directory: &TempDir, arguments: &[&str]) -> (bool, String) {
    let mut make = Command::new("make");
    make.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."));
    make.arg(format!("{variable}={}", directory.path().display()));
    let output = make.args(arguments).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.success(), text)
}

/// Checks for a cause, a remedy, make's own line, and nothing else.
#[track_caller]
fn check_refusal((succeeded, text): (bool, String), cause: &str, remedy: &str) {
    let lines = Vec::from_iter(text.lines());
    assert!(!succeeded && lines.len() == 3, "{text}");
    assert!(lines[0].contains(cause), "{text}");
    assert!(lines[1].contains(remedy), "{text}");
}

#[test]
fn missing_headers() {
    let said = make("KDIR", &tempdir().unwrap(), &[]);
    check_refusal(said, "no kernel headers", "linux-headers-");
}

#[test]
fn another_series() {
    for release in ["6.12.0", "7.30.1"] {
        let said = make("KDIR", &headers(release, ""), &[]);
        check_refusal(said, release, "boot Linux 7.3");
    }
}

#[test]
fn a_kernel_without_rust() {
    let said = make("KDIR", &headers(RELEASE, "RUST"), &[]);
    check_refusal(said, "without CONFIG_RUST", "a kernel that has it");
}

#[test]
fn a_kernel_without_a_helper() {
    let said = make("KDIR", &headers(RELEASE, "VIDEOBUF2_DMA_SG"), &[]);
    check_refusal(said, "lacks CONFIG_VIDEOBUF2_DMA_SG", "make in-tree");
}

#[test]
fn another_architecture() {
    let said = make("KDIR", &headers(RELEASE, "X86_64"), &[]);
    check_refusal(said, "neither for x86-64 nor for arm64", "make run");
}

#[test]
fn the_wrong_rustc() {
    let said = make("KDIR", &headers(RELEASE, ""), &["RUSTC=cargo"]);
    check_refusal(said, "this machine has 'cargo ", "set RUSTC");
}

#[test]
fn no_bindgen() {
    let said = make("KDIR", &headers(RELEASE, ""), &["BINDGEN=absent"]);
    check_refusal(said, "absent is not installed", "rcam-install.rst");
}

#[test]
fn no_metadata_and_no_source() {
    let said = make("KDIR", &headers(RELEASE, ""), &[]);
    check_refusal(said, "crate metadata", "linux-lib-rust-7.3.1-test");
}

#[test]
fn shipped_metadata_is_used() {
    let headers = headers(RELEASE, "");
    write(&headers, "rust/libkernel.rmeta", "");
    write(
        &headers,
        "Makefile",
        "modules:\n\t@echo built by $(RUSTC)\n",
    );
    assert_eq!(
        make("KDIR", &headers, &["modules"]),
        (true, "built by rustc\n".into())
    );
}

#[test]
fn in_tree_needs_the_source_of_the_right_series() {
    let linux = tempdir().unwrap();
    let attempt = || make("LINUX", &linux, &["in-tree"]);
    check_refusal(attempt(), "is not a kernel's source", "LINUX=");

    write(&linux, "drivers/media/Kconfig", "");
    write(&linux, "Makefile", "VERSION = 7\nPATCHLEVEL = 2\n");
    check_refusal(attempt(), "is Linux 7.2", "linux-7.3");
    assert!(!linux.path().join("drivers/media/rust").exists());
}
