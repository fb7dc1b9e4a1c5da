// SPDX-License-Identifier: GPL-2.0

//! A copy of a camera whose owner has changed its controls.

use super::{copies::*, rig::*};
use crate::{common::*, feed::rig::*};
use rcam_tests::{
    system::{wait_for, Camera, Vm},
    uapi::*,
};

/// No control has the value that leaves the picture of the webcam preset untouched.
const TUNED: &str = include_str!("../../../../../rcamctl/tests/listings/tuned.txt");

/// Feeds `frame`, and returns what a reader of the same mode gets.
fn shown(camera: &Camera, frame: &[u8]) -> Vec<u8> {
    let feed = open_feed(camera);
    write(&feed, frame);
    camera.video().capture().bytes().to_vec()
}

fn is_untouched(camera: &Camera) -> bool {
    shown(camera, &numbered(1)) == numbered(1)
}

/// Checks that a camera lists all that [`TUNED`] does, and passes footage bit for bit.
#[track_caller]
fn check_as_pasted(vm: &Vm, camera: &Camera) {
    let mut listed = facts(&listing_of(vm, &camera.video_path().unwrap()));
    listed.sort_by_key(|(name, _)| name != "YUYV");
    assert_eq!(listed, facts(TUNED));
    assert!(is_untouched(camera));
}

fn add_copy<'vm>(rig: &Rig<'vm>) -> Camera<'vm> {
    rig.add("copy", &format!("--from {}", rig.file("paste", TUNED)))
}

#[test]
fn footage_passes_untouched_until_a_control_changes() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let camera = add_copy(&rig);
    check_as_pasted(&vm, &camera);

    let video = camera.video();
    for (id, value) in [
        (V4L2_CID_BRIGHTNESS, 0),
        (V4L2_CID_CONTRAST, 32),
        (V4L2_CID_SATURATION, 55),
        (V4L2_CID_HUE, 0),
        (V4L2_CID_GAMMA, 165),
        (V4L2_CID_GAIN, 10),
        (V4L2_CID_HFLIP, 0),
        (V4L2_CID_VFLIP, 0),
        (V4L2_CID_POWER_LINE_FREQUENCY, 2),
        (V4L2_CID_WHITE_BALANCE_TEMPERATURE, 4600),
        (V4L2_CID_SHARPNESS, 2),
        (V4L2_CID_EXPOSURE_ABSOLUTE, 157),
        (V4L2_CID_PAN_ABSOLUTE, 0),
        (V4L2_CID_TILT_ABSOLUTE, 36000),
        (V4L2_CID_FOCUS_ABSOLUTE, 250),
        (V4L2_CID_ZOOM_ABSOLUTE, 200),
    ] {
        let pasted = video.control(id).unwrap();
        assert_eq!(video.set_control(id, value), Ok(value));
        assert!(!is_untouched(&camera), "{id:#x}");
        video.set_control(id, pasted).unwrap();
    }
    // Backlight compensation acts only on an automatic exposure.
    video.set_control(V4L2_CID_EXPOSURE_AUTO, 3).unwrap();
    assert!(is_untouched(&camera));
    video
        .set_control(V4L2_CID_BACKLIGHT_COMPENSATION, 0)
        .unwrap();
    assert!(!is_untouched(&camera));
}

#[test]
fn a_copy_of_the_live_camera_is_untouched_too() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let original = add_copy(&rig).video_path().unwrap();
    let copy = rig.add("live", &format!("--from {}", original.display()));
    check_as_pasted(&vm, &copy);
}

#[test]
fn show_keeps_a_change_and_reset_undoes_it() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let first = add_copy(&rig);
    first.video().set_control(V4L2_CID_GAIN, 10).unwrap();

    let profile = rig.rcamctl("show copy").run();
    let second = rig.add(
        "second",
        &format!("--from {}", rig.file("it.toml", &profile)),
    );
    assert_eq!(rig.rcamctl("show second").run(), profile);
    assert!(shown(&second, &numbered(1)) == shown(&first, &numbered(1)));
    assert!(!is_untouched(&second));

    rig.rcamctl("reset second").run();
    check_as_pasted(&vm, &second);
}

#[test]
fn a_replug_undoes_a_change() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let camera = add_copy(&rig);
    let (before, video, sensor) = (follow("copy"), camera.video(), camera.sensor());
    video.set_control(V4L2_CID_GAIN, 10).unwrap();

    sensor.set_control(RCAM_CID_SIM_REPLUG_DELAY, 100).unwrap();
    sensor.set_control(RCAM_CID_SIM_UNPLUG_AFTER, 1).unwrap();
    // The old node stays open, so the new one gets another number.
    let _queue = video.stream(MIN_BUFFERS);
    wait_for("the camera to return", || {
        follow("copy").filter(|path| Some(path) != before.as_ref())
    });
    check_as_pasted(&vm, &camera);
}

#[test]
fn a_stored_profile_without_neutral_values_keeps_its_effects() {
    const STORED: &str = r#"
        version = 1
        preset = "webcam"
        feed = true

        [[modes]]
        formats = ["YUYV"]
        sizes = ["64x48"]
        rates = [30]

        [controls]
    "#;
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    for (control, lasts) in [
        (
            "gain = { min = 0, max = 255, step = 1, default = 0, value = 109 }",
            false,
        ),
        ("horizontal_flip = { default = 1 }", true),
        (
            "zoom_absolute = { min = 100, max = 500, step = 1, default = 200 }",
            true,
        ),
    ] {
        let path = rig.file("it.toml", format!("{STORED}{control}"));
        let camera = rig.add("cam", &format!("--from {path}"));
        assert!(!is_untouched(&camera), "{control}");
        assert!(rig.rcamctl("show cam").run().contains(control));

        rig.rcamctl("reset cam").run();
        assert_eq!(is_untouched(&camera), !lasts, "{control}");
        rig.rcamctl("remove cam").run();
    }
}
