// SPDX-License-Identifier: GPL-2.0

//! v4l2-compliance on the video node, with streaming.

use crate::rig::{self, Camera, Capture, Input, MuxCamera, Wiring, QVGA, YUYV};
use rcam_tests::system::{Program, Vm};

/// Runs v4l2-compliance. Its failures and warnings must be exactly those that contain `excused`.
fn check(vm: &Vm, capture: &Capture, excused: &[&str]) {
    let (Ok(report) | Err(report)) = Program::new(vm, "v4l2-compliance")
        .arg("--device")
        .arg(capture.video_path().unwrap())
        .words("--streaming=5 --no-progress")
        .try_run();

    let is_complaint = |line: &&str| line.starts_with("fail: ") || line.starts_with("warn: ");
    let complaints: Vec<_> = report.lines().map(str::trim).filter(is_complaint).collect();
    for complaint in &complaints {
        let is_excused = excused.iter().any(|text| complaint.contains(text));
        assert!(is_excused, "{complaint}");
    }
    for text in excused {
        assert!(report.contains(text), "no longer an issue: {text}");
    }

    assert!(report.contains("Succeeded:"), "the run did not finish");
    // What was left out counts as a success too, so see that these were not.
    for test in ["read/write", "MMAP"] {
        let ran = |line: &str| line.contains(&format!("test {test}")) && line.ends_with(": OK");
        assert!(report.lines().any(ran), "{test} was not tested");
    }
}

fn check_camera(wiring: Wiring, excused: &[&str]) {
    let vm = rig::enter();
    let camera = Camera::new(&vm, wiring);
    camera.small_video();
    check(&vm, &camera.capture, excused);
}

#[test]
fn ov5640() {
    check_camera(Wiring::OV5640, &[]);
}

#[test]
fn imx219() {
    check_camera(Wiring::IMX219, &[]);
}

#[test]
fn ov7670() {
    check_camera(Wiring::OV7670, &[]);
}

#[test]
fn behind_a_mux() {
    let vm = rig::enter();
    let camera = MuxCamera::plain(&vm).plugged();
    camera.set_link(Input::Ov5640, true).unwrap();
    rig::set_format(&camera.capture.video(), YUYV, QVGA);
    check(&vm, &camera.capture, &[]);
}
