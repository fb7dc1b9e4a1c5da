// SPDX-License-Identifier: GPL-2.0

//! `preset=webcam`, and the module parameters that name a camera.

use crate::{common::*, compliance};
use rcam_tests::{
    image::{formats::*, Picture},
    system::{Camera, Module, Vm, FEED, FOLLOW_PRODUCER, WEBCAM},
    uapi::*,
    v4l2::{Format, Interval},
};
use std::path::Path;

/// What an isochronous endpoint of USB 2 carries in a second.
const USB_2: f64 = 3072.0 * 8000.0;

#[test]
fn it_has_1080p30_only_as_mjpg() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[WEBCAM]);
    let video = camera.video();
    let modes = listed_modes(&video);
    let fastest = |fourcc, size| {
        let mode = modes.iter().find(|mode| (mode.0, mode.1) == (fourcc, size));
        mode.map(|mode| mode.2[0])
    };

    assert_eq!(listed(&video.formats(0, 0)), fourccs([&YUYV], &[MJPG]));
    assert_eq!(fastest(MJPG, FULL_HD), Some(Interval::fps(30)));
    assert_eq!(fastest(YUYV.fourcc, FULL_HD), Some(Interval::fps(5)));
    assert_eq!(fastest(YUYV.fourcc, HD), Some(Interval::fps(10)));
    for (fourcc, size, intervals) in &modes {
        assert!(size.width <= 1920 && size.height <= 1080);
        for seconds in intervals.iter().map(|it| it.seconds()) {
            assert!(seconds >= 1.0 / 30.0);
            assert!(*fourcc == MJPG || f64::from(size.width * size.height * 2) / seconds <= USB_2);
        }
    }

    assert_eq!(
        (video.format().size, video.interval()),
        (VGA, Ok(DEFAULT_INTERVAL))
    );
    Picture::DEFAULT.check(&video.capture());
}

#[test]
fn it_ignores_the_stride_that_is_sent_back_and_so_does_a_table_of_modes() {
    let vm = Vm::enter();

    for settings in [
        &[WEBCAM][..],
        &[WEBCAM, "sizes=640x480 320x240"],
        &["modes=YUYV 640x480 320x240 30"],
        &[FEED, FOLLOW_PRODUCER],
    ] {
        let camera = Camera::new(&vm, settings);
        let video = camera.video();
        let request = Format {
            size: QVGA,
            ..set_format(&video, YUYV, VGA)
        };
        let granted = video.set_format(&request).unwrap();
        assert_eq!(granted.planes, YUYV.tight_planes(QVGA), "{settings:?}");
    }
}

#[test]
fn it_passes_v4l2_compliance() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[WEBCAM]);
    compliance::check_node(&vm, &camera.video_path().unwrap());
}

#[test]
fn it_gives_way_to_other_settings() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &["sizes=64x48", "hidden_controls=none", WEBCAM]);
    let video = camera.video();

    assert_eq!(video.frame_sizes(RGB24.fourcc).len(), 1);
    assert_eq!(video.control(V4L2_CID_ZOOM_ABSOLUTE), Ok(100));
    assert_eq!(video.control(V4L2_CID_TEST_PATTERN), Ok(0));
}

#[test]
fn parameters_name_and_number_it_and_a_switch_needs_no_value() {
    let vm = Vm::enter();
    let parameters = [
        WEBCAM,
        "feed",
        "card=Tür",
        "driver=uvcvideo",
        "node=20",
        "feed_node=40",
    ];
    let _simulator = Module::simulator(&vm, &parameters);
    let camera = Camera::numbered(&vm, 0);

    assert_eq!(video_names(&camera)[..2], ["uvcvideo", "Tür"]);
    assert_eq!(camera.video_path().unwrap(), Path::new("/dev/video20"));
    assert_eq!(camera.feed_path().unwrap(), Path::new("/dev/video40"));
    assert_eq!(camera.video().formats(0, 0).len(), 2);
}

#[test]
fn a_bad_parameter_is_named() {
    let vm = Vm::enter();
    for parameter in [
        "preset=webcom",
        "node=256",
        "card=",
        "driver=sixteen-letters.",
    ] {
        assert!(Module::load(&vm, Module::SIMULATOR, &[parameter]).is_err());
        let name = parameter.split('=').next().unwrap();
        vm.expect_log(&[&format!("{name} must be")]);
    }
}
