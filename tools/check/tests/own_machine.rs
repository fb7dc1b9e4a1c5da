// SPDX-License-Identifier: GPL-2.0

//! What `make` and its kin say to a machine or a kernel tree that will not do.

use std::fs;
use std::path::Path;
use std::process::Command;

use rcam_machine::series;
use tempfile::{tempdir, TempDir};

const OPTIONS: &str = "RUST X86_64 CONFIGFS_FS DMA_ENGINE MEDIA_CONTROLLER V4L2_ASYNC V4L2_FWNODE \
    VIDEO_V4L2_SUBDEV_API VIDEOBUF2_DMA_CONTIG";

/// A release of the newest supported series.
fn release() -> String {
    format!("{}.1-test", series::supported().next().unwrap())
}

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
fn an_older_series() {
    let oldest = series::supported().last().unwrap();
    for release in ["6.12.0", "6.30.1", "7.1.13+deb13-amd64", "7.1-rc2"] {
        let said = make("KDIR", &headers(release, ""), &[]);
        let cause = format!("Linux {release} is too old: rcam needs {oldest} or later");
        check_refusal(said, &cause, &format!("boot Linux {oldest}"));
    }
}

#[test]
fn a_kernel_without_rust() {
    let said = make("KDIR", &headers(&release(), "RUST"), &[]);
    check_refusal(said, "without CONFIG_RUST", "a kernel that has it");
}

#[test]
fn a_kernel_without_a_helper() {
    let said = make("KDIR", &headers(&release(), "VIDEOBUF2_DMA_CONTIG"), &[]);
    check_refusal(said, "lacks CONFIG_VIDEOBUF2_DMA_CONTIG", "make in-tree");
}

#[test]
fn another_architecture() {
    let said = make("KDIR", &headers(&release(), "X86_64"), &[]);
    check_refusal(said, "neither for x86-64 nor for arm64", "make run");
}

#[test]
fn the_wrong_rustc() {
    let said = make("KDIR", &headers(&release(), ""), &["RUSTC=cargo"]);
    check_refusal(said, "this machine has 'cargo ", "set RUSTC");
}

#[test]
fn no_bindgen() {
    let said = make("KDIR", &headers(&release(), ""), &["BINDGEN=absent"]);
    check_refusal(said, "absent is not installed", "rcam-install.rst");
}

#[test]
fn no_metadata_and_no_source() {
    let said = make("KDIR", &headers(&release(), ""), &[]);
    check_refusal(
        said,
        "crate metadata",
        &format!("linux-lib-rust-{}", release()),
    );
}

/// Builds against headers that have the crate metadata, and a Makefile that only reports.
fn build_for(release: &str) -> (bool, String) {
    let headers = headers(release, "");
    write(&headers, "rust/libkernel.rmeta", "");
    write(
        &headers,
        "Makefile",
        "modules:\n\t@echo built by $(RUSTC)\n",
    );
    make("KDIR", &headers, &["modules"])
}

#[test]
fn shipped_metadata_is_used_on_each_series() {
    for series in series::supported() {
        for release in [format!("{series}.1-test"), format!("{series}-amd64")] {
            assert_eq!(build_for(&release), (true, "built by rustc\n".into()));
        }
    }
}

#[test]
fn a_newer_series_is_attempted_with_a_warning() {
    // As text, the first begins with a supported series, and the second sorts before all of them.
    let newest = series::supported().next().unwrap();
    for release in [&format!("{newest}0.1"), "10.0.0-rc1"] {
        let (succeeded, text) = build_for(release);
        assert!(
            succeeded && text.starts_with("built by rustc\nrcam: warning: "),
            "{text}"
        );
        assert!(text.contains(&format!("not with {release};")), "{text}");
    }
}

/// Runs `make in-tree` on as much of a kernel's source as it needs. Also tells if rcam is in it then.
fn copy_into(series: &str) -> ((bool, String), bool) {
    let (version, level) = series.split_once('.').unwrap();
    let linux = tempdir().unwrap();
    write(
        &linux,
        "Makefile",
        &format!("VERSION = {version}\nPATCHLEVEL = {level}\n"),
    );
    write(
        &linux,
        "drivers/media/Kconfig",
        "source \"drivers/media/firewire/Kconfig\"\n",
    );
    write(&linux, "drivers/media/Makefile", "obj-y += i2c/\n");

    let said = make("LINUX", &linux, &["in-tree"]);
    (said, linux.path().join("drivers/media/rust").exists())
}

#[test]
fn in_tree_needs_a_kernels_source() {
    let said = make("LINUX", &tempdir().unwrap(), &["in-tree"]);
    check_refusal(said, "is not a kernel's source", "LINUX=");
}

#[test]
fn in_tree_refuses_an_older_series() {
    let (said, is_copied) = copy_into("7.1");
    let newest = series::supported().next().unwrap();
    check_refusal(said, "Linux 7.1 is too old", &format!("linux-{newest}"));
    assert!(!is_copied);
}

#[test]
fn in_tree_warns_of_a_newer_series_only() {
    let supported = series::supported().map(|series| (series, false));
    for (series, is_newer) in supported.chain([("10.0", true)]) {
        let ((succeeded, text), is_copied) = copy_into(series);
        assert!(succeeded && is_copied, "{text}");
        assert_eq!(text.contains("rcam: warning: "), is_newer, "{text}");
    }
}
