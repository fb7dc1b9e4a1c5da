// SPDX-License-Identifier: GPL-2.0

//! v4l2-compliance on the video node, with streaming. No failure is excused.

use crate::rig::{self, Camera, Capture, Input, MuxCamera, Wiring, QVGA, VGA, YUYV};
use rcam_tests::{
    system::{Program, Vm},
    uapi::*,
    v4l2::BusFormat,
};

/// The one warning that is excused: QEMU ends a transfer within the write that starts it.
const TOO_FAST: &str = "QBUF returned the buffer as DONE";

/// Runs v4l2-compliance on `capture`, with the camera at `lender` to lend it buffers.
fn check(vm: &Vm, capture: &Capture, lender: Wiring) {
    let lender = Camera::new(vm, lender);
    rig::set_format(&lender.capture.video(), YUYV, VGA);

    let report = Program::new(vm, "v4l2-compliance")
        .arg("--device")
        .arg(capture.video_path().unwrap())
        .arg("--expbuf-device")
        .arg(lender.capture.video_path().unwrap())
        .words("--streaming=5 --no-progress")
        .run();

    let totals = report.lines().rfind(|line| line.contains("Succeeded:"));
    assert!(totals.is_some_and(|line| line.contains("Failed: 0,")));
    for warning in report.lines().filter(|line| line.contains("warn: ")) {
        assert!(warning.contains(TOO_FAST), "{warning}");
    }

    // What was left out counts as a success too, so see that these were not.
    for test in ["read/write", "MMAP", "DMABUF"] {
        let ran = |line: &str| line.contains(&format!("test {test}")) && line.ends_with(": OK");
        assert!(report.lines().any(ran), "{test} was not tested");
    }
}

fn check_camera(wiring: Wiring, lender: Wiring) {
    let vm = rig::enter();
    let camera = Camera::new(&vm, wiring);
    camera.small_video();
    check(&vm, &camera.capture, lender);
}

#[test]
fn ov5640() {
    check_camera(Wiring::OV5640, Wiring::OV7670);
}

#[test]
fn imx219() {
    check_camera(Wiring::IMX219, Wiring::OV7670);
}

#[test]
fn ov7670() {
    check_camera(Wiring::OV7670, Wiring::OV5640);
}

#[test]
fn behind_a_mux() {
    let vm = rig::enter();
    let camera = MuxCamera::plain(&vm).plugged();
    camera.set_link(Input::Ov5640, true).unwrap();
    rig::set_format(&camera.capture.video(), YUYV, QVGA);
    check(&vm, &camera.capture, Wiring::OV7670);
}

#[test]
fn media_centric_behind_a_mux() {
    let vm = rig::enter();
    let camera = MuxCamera::media_centric(&vm).plugged();
    let format = BusFormat::new(MEDIA_BUS_FMT_YUYV8_1X16, QVGA);
    camera.set_link(Input::Ov5640, true).unwrap();
    camera.set_sensor_format(Input::Ov5640, format);
    camera.set_mux_format(Input::Ov5640, format);
    rig::set_format(&camera.capture.video(), YUYV, QVGA);
    check(&vm, &camera.capture, Wiring::OV7670);
}
