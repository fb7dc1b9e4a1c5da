// SPDX-License-Identifier: GPL-2.0

//! libcamera's `cam`, through the simple pipeline handler.

use super::recording::{check_recording, read_frames};
use crate::common::*;
use rcam_tests::{
    image::formats::SRGGB10,
    system::{Camera, Part, Program, Scratch, Vm, IO_MC},
};

/// The simple pipeline handler takes only the drivers on a list of its own. This is one of those
/// for which it neither looks for a converter nor starts its software ISP.
const ACCEPTED_DRIVER: &str = "driver=sun6i-csi";

/// libcamera sees only devices that udev has processed, and the guest does not run udev.
fn show_devices_to_udev(vm: &Vm) {
    Program::new(vm, "/usr/lib/systemd/systemd-udevd")
        .arg("--daemon")
        .run();
    Program::new(vm, "udevadm")
        .words("trigger --settle --subsystem-match=media --subsystem-match=video4linux")
        .run();
    Program::new(vm, "udevadm").words("control --exit").run();
}

#[test]
fn cam_lists_a_bayer_camera_and_captures_from_it() {
    const FRAMES: usize = 5;
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let camera = Camera::new(&vm, &[IO_MC, ACCEPTED_DRIVER, "max_size=640x480"]);
    let recording = scratch.join("frames.bin");

    show_devices_to_udev(&vm);
    let report = Program::new(&vm, "cam")
        .env("LIBCAMERA_PIPELINES_MATCH_LIST", "simple")
        .words(&format!("--list --camera 1 --capture={FRAMES}"))
        .words("--stream role=raw,pixelformat=SRGGB10,width=320,height=240")
        .arg(format!("--file={}", recording.display()))
        .run();

    let listed = |line: &str| line.starts_with("1: ") && line.contains(&camera.name(Part::Sensor));
    assert!(report.lines().any(listed));
    let format = camera.video().format();
    assert_eq!((format.fourcc, format.size), (SRGGB10.fourcc, QVGA));
    check_recording(&read_frames(&recording, &format), FRAMES);
}
