// SPDX-License-Identifier: GPL-2.0

//! v4l2-compliance, which must report no failure and no warning.
//!
//! It warns if it misses a frame, so it needs the steady clock.

use rcam_tests::system::{Camera, Module, Program, Vm, ANY_SIZE, CONTIGUOUS, IO_MC, MPLANE};
use std::path::Path;

/// Runs a command line of v4l2-compliance, checks its verdict, and returns its report.
#[track_caller]
pub fn check_verdict(program: &mut Program) -> String {
    let report = program.run();
    let warnings = Vec::from_iter(report.lines().filter(|line| line.contains("warn: ")));
    let totals = report.lines().rfind(|line| line.contains("Succeeded:"));
    assert!(
        totals.is_some_and(|line| line.ends_with("Failed: 0, Warnings: 0")),
        "{totals:?} {warnings:#?}"
    );
    report
}

/// Tests the one node at `path`, with streaming.
#[track_caller]
pub fn check_node(vm: &Vm, path: &Path) {
    let mut program = Program::new(vm, "v4l2-compliance");
    let report = check_verdict(program.words("-s --no-progress -d").arg(path));
    let streamed = |line: &str| line.contains("test MMAP") && line.ends_with(": OK");
    assert!(report.lines().any(streamed));
}

/// Tests all the nodes of a camera, with streaming, and with a second camera to lend buffers.
fn check_mode(program: &str, parameters: &[&str]) {
    let vm = Vm::enter();
    let _simulator = Module::simulator(&vm, &[&["cameras=2"], parameters].concat());
    let (camera, lender) = (Camera::numbered(&vm, 0), Camera::numbered(&vm, 1));

    let report = check_verdict(
        Program::new(&vm, program)
            .arg("--media-device")
            .arg(camera.media_path().unwrap())
            .arg("--expbuf-device")
            .arg(lender.video_path().unwrap())
            .arg("--streaming=10")
            .arg("--no-progress"),
    );

    // What was left out counts as a success too, so see that these were not.
    for path in [
        camera.media_path(),
        camera.video_path(),
        camera.sensor_path(),
    ] {
        assert!(report.contains(&format!("device {}: ", path.unwrap().display())));
    }
    for test in ["read/write", "MMAP", "DMABUF"] {
        let ran = |line: &str| line.contains(&format!("test {test}")) && line.ends_with(": OK");
        assert!(report.lines().any(ran), "{test} was not tested");
    }
}

#[test]
fn default() {
    check_mode("v4l2-compliance", &[]);
}

#[test]
fn io_mc() {
    check_mode("v4l2-compliance", &[IO_MC]);
}

#[test]
fn mplane() {
    check_mode("v4l2-compliance", &[MPLANE]);
}

#[test]
fn contiguous() {
    check_mode("v4l2-compliance", &[CONTIGUOUS]);
}

#[test]
fn any_size() {
    check_mode("v4l2-compliance", &[ANY_SIZE]);
}

#[test]
fn from_a_32_bit_program() {
    check_mode("v4l2-compliance-32", &[]);
}
