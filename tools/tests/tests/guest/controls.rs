// SPDX-License-Identifier: GPL-2.0

//! The controls as values: which there are, their ranges, and the ioctls that reach them.

use crate::common::*;
use rcam_tests::{
    image::formats::YUYV,
    system::{Camera, Vm, IO_MC},
    uapi::*,
    v4l2::Node,
    Errno,
};

/// The minimum, maximum and default of the controls for which they never change.
const RANGES: [(u32, [i32; 3]); 21] = [
    (V4L2_CID_TEST_PATTERN, [0, 4, 0]),
    (V4L2_CID_BRIGHTNESS, [-128, 127, 0]),
    (V4L2_CID_CONTRAST, [0, 255, 128]),
    (V4L2_CID_SATURATION, [0, 255, 128]),
    (V4L2_CID_HUE, [-180, 180, 0]),
    (V4L2_CID_HFLIP, [0, 1, 0]),
    (V4L2_CID_VFLIP, [0, 1, 0]),
    (V4L2_CID_ANALOGUE_GAIN, [16, 256, 16]),
    (RCAM_CID_SIM_REFUSE_FORMAT, [0, 1, 0]),
    (RCAM_CID_SIM_REFUSE_START, [0, 1, 0]),
    (RCAM_CID_SIM_FAULT_SEED, [0, 1_000_000_000, 0]),
    (RCAM_CID_SIM_DROPPED_FRAMES, [0, 100, 0]),
    (RCAM_CID_SIM_CORRUPT_FRAMES, [0, 100, 0]),
    (RCAM_CID_SIM_SHORT_FRAMES, [0, 100, 0]),
    (RCAM_CID_SIM_DMA_ERRORS, [0, 100, 0]),
    (RCAM_CID_SIM_LATE_FRAMES, [0, 100, 0]),
    (RCAM_CID_SIM_LATENESS, [1, 2000, 200]),
    (RCAM_CID_SIM_STALL, [0, 1, 0]),
    (RCAM_CID_SIM_WRAP_AFTER, [0, 1_000_000, 0]),
    (RCAM_CID_SIM_UNPLUG_AFTER, [0, 1_000_000, 0]),
    (RCAM_CID_SIM_REPLUG_DELAY, [0, 60_000, 1000]),
];
const TIMING: [u32; 3] = [V4L2_CID_EXPOSURE, V4L2_CID_HBLANK, V4L2_CID_VBLANK];
const READ_ONLY: [u32; 3] = [
    V4L2_CID_PIXEL_RATE,
    V4L2_CID_CAMERA_ORIENTATION,
    V4L2_CID_CAMERA_SENSOR_ROTATION,
];

fn range(node: &Node, id: u32) -> [i32; 3] {
    let control = node.query_control(id).unwrap();
    [control.minimum, control.maximum, control.default_value].map(|value| value as i32)
}

#[test]
fn the_sensor_has_them_and_the_video_node_inherits_them() {
    let vm = Vm::enter();
    let (plain, io_mc) = (Camera::new(&vm, &[]), Camera::new(&vm, &[IO_MC]));
    let expected = sorted(
        RANGES
            .map(|(id, _)| id)
            .into_iter()
            .chain(TIMING)
            .chain(READ_ONLY),
    );

    for node in [&*plain.video(), &*plain.sensor(), &*io_mc.sensor()] {
        let ids: Vec<_> = node.controls().iter().map(|control| control.id).collect();
        assert_eq!(ids, expected);
    }
}

#[test]
fn each_has_its_range_and_starts_at_its_default() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();

    for (id, expected) in RANGES {
        assert_eq!(range(&video, id), expected, "{id:#x}");
        assert_eq!(video.control(id), Ok(expected[2]), "{id:#x}");

        let query = v4l2_queryctrl {
            id,
            ..Default::default()
        };
        let old = video.ioctl(VIDIOC_QUERYCTRL, query).unwrap();
        assert_eq!([old.minimum, old.maximum, old.default_value], expected);
    }
}

#[test]
fn the_test_patterns_have_names_and_the_first_is_disabled() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    let names = camera.video().menu(V4L2_CID_TEST_PATTERN);
    assert_eq!(names.len(), 5, "{names:?}");
    assert_eq!(names[0], "Disabled");
}

#[test]
fn both_nodes_share_one_value() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let (video, sensor) = (camera.video(), camera.sensor());

    for (id, [minimum, maximum, _]) in RANGES {
        assert_eq!(video.set_control(id, maximum), Ok(maximum));
        assert_eq!(sensor.control(id), Ok(maximum));
        assert_eq!(sensor.set_control(id, minimum), Ok(minimum));
        assert_eq!(video.control(id), Ok(minimum));
    }
}

#[test]
fn a_number_out_of_range_is_clamped_and_a_menu_index_refused() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();

    assert_eq!(video.set_control(V4L2_CID_HUE, i32::MAX), Ok(180));
    assert_eq!(video.set_control(V4L2_CID_HUE, i32::MIN), Ok(-180));
    assert_eq!(
        video.set_control(V4L2_CID_TEST_PATTERN, 5),
        Err(Errno::ERANGE)
    );
    assert_eq!(
        video.set_control(V4L2_CID_ZOOM_ABSOLUTE, 1),
        Err(Errno::EINVAL)
    );
}

#[test]
fn the_read_only_ones_cannot_be_set() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let sensor = camera.sensor();

    for id in READ_ONLY {
        let value = sensor.ext_controls(VIDIOC_G_EXT_CTRLS, &[(id, 0)]).unwrap()[0];
        let result = sensor.ext_controls(VIDIOC_S_EXT_CTRLS, &[(id, value)]);
        assert_eq!(result, Err(Errno::EACCES), "{id:#x}");
    }
}

#[test]
fn several_are_tried_or_set_at_once_and_all_or_none() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();
    let call = |request, hue, pattern| {
        video.ext_controls(
            request,
            &[(V4L2_CID_HUE, hue), (V4L2_CID_TEST_PATTERN, pattern)],
        )
    };

    assert_eq!(call(VIDIOC_TRY_EXT_CTRLS, -999, 2), Ok(vec![-180, 2]));
    assert_eq!(call(VIDIOC_S_EXT_CTRLS, -90, 99), Err(Errno::ERANGE));
    assert_eq!(call(VIDIOC_G_EXT_CTRLS, 1, 1), Ok(vec![0, 0]));

    assert_eq!(call(VIDIOC_S_EXT_CTRLS, -90, 2), Ok(vec![-90, 2]));
    assert_eq!(call(VIDIOC_G_EXT_CTRLS, 1, 1), Ok(vec![-90, 2]));
}

#[test]
fn the_range_of_the_exposure_follows_the_length_of_the_frame() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();

    for size in [VGA, HD, QVGA] {
        set_format(&video, YUYV, size);
        let height = size.height as i32;
        let shortest = video.control(V4L2_CID_VBLANK).unwrap();
        assert_eq!(video.control(V4L2_CID_EXPOSURE), Ok(height / 2));

        for vblank in [shortest, shortest + 100, shortest] {
            video.set_control(V4L2_CID_VBLANK, vblank).unwrap();
            assert_eq!(
                range(&video, V4L2_CID_EXPOSURE),
                [1, height + vblank, height / 2]
            );
        }
    }
}

#[test]
fn a_shorter_frame_cuts_the_exposure_short() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();
    let shortest = video.control(V4L2_CID_VBLANK).unwrap();

    video.set_control(V4L2_CID_VBLANK, shortest + 100).unwrap();
    assert_eq!(
        video.set_control(V4L2_CID_EXPOSURE, i32::MAX),
        Ok(480 + shortest + 100)
    );
    video.set_control(V4L2_CID_VBLANK, shortest).unwrap();
    assert_eq!(video.control(V4L2_CID_EXPOSURE), Ok(480 + shortest));
}
