// SPDX-License-Identifier: GPL-2.0

//! Choosing the frame interval, directly and through blanking.
//!
//! The rates that come out are measured in `stock_only::rates`.

use crate::common::*;
use rcam_tests::{
    image::formats::YUYV,
    system::{Camera, Vm, SUBDEV_INTERVALS},
    uapi::*,
    v4l2::{Interval, Video, Which},
    Errno,
};

/// The interval, in seconds, that follows from the size, the blanking and the pixel rate.
fn interval_by_controls(video: &Video) -> f64 {
    let ids = [V4L2_CID_HBLANK, V4L2_CID_VBLANK, V4L2_CID_PIXEL_RATE];
    let values = video.ext_controls(VIDIOC_G_EXT_CTRLS, &ids.map(|id| (id, 0)));
    let [hblank, vblank, pixel_rate] = values.unwrap().try_into().unwrap();
    let size = video.format().size;

    let pixels = (i64::from(size.width) + hblank) * (i64::from(size.height) + vblank);
    pixels as f64 / pixel_rate as f64
}

/// Checks that both nodes report the interval that the controls imply, and returns it.
#[track_caller]
fn consistent_interval(camera: &Camera) -> Interval {
    let video = camera.video();
    let interval = video.interval().unwrap();

    assert_eq!(camera.sensor().interval(Which::Active), Ok(interval));
    let expected = interval_by_controls(&video);
    assert!(
        (interval.seconds() / expected - 1.0).abs() < 1e-4,
        "{interval:?} is not {expected} s"
    );
    interval
}

#[test]
fn each_listed_rate_is_granted_and_sets_the_pixel_rate() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[SUBDEV_INTERVALS]);
    let video = camera.video();
    assert_eq!(consistent_interval(&camera), DEFAULT_INTERVAL);

    for size in SIZES {
        set_format(&video, YUYV, size);
        for interval in RATES.map(Interval::fps) {
            assert_eq!(video.set_interval(interval), Ok(interval));
            assert_eq!(consistent_interval(&camera), interval);
        }
    }
}

#[test]
fn any_other_request_gets_the_nearest_rate() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[SUBDEV_INTERVALS]);
    let video = camera.video();

    for ((numerator, denominator), rate) in [
        ((1001, 30_000), 30),
        ((1, 24), 25),
        ((2, 100), 50),
        ((1, 14), 15),
        ((1, 1000), 120),
        ((1, u32::MAX), 120),
        ((1, 1), 5),
        ((u32::MAX, 1), 5),
        ((u32::MAX, u32::MAX), 5),
        ((0, 0), 30),
    ] {
        let request = Interval::new(numerator, denominator);
        assert_eq!(
            video.set_interval(request),
            Ok(Interval::fps(rate)),
            "{request:?}"
        );
    }
}

#[test]
fn s_parm_is_busy_while_streaming() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[SUBDEV_INTERVALS]);
    let video = prepare_small(&camera);
    let before = video.interval();

    let queue = video.stream(2);
    assert_eq!(video.set_interval(Interval::fps(5)), Err(Errno::EBUSY));
    assert_eq!(video.interval(), before);

    queue.stream_off().unwrap();
    assert_eq!(video.set_interval(Interval::fps(5)), Ok(Interval::fps(5)));
}

#[test]
fn blanking_lengthens_the_frame_until_an_interval_or_a_size_is_set() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[SUBDEV_INTERVALS]);
    let video = camera.video();
    let set_interval = || assert!(video.set_interval(DEFAULT_INTERVAL).is_ok());
    let set_size = || drop(set_format(&video, YUYV, HD));

    for (id, reset) in [
        (V4L2_CID_HBLANK, &set_interval as &dyn Fn()),
        (V4L2_CID_VBLANK, &set_interval),
        (V4L2_CID_VBLANK, &set_size),
    ] {
        let control = video.query_control(id).unwrap();
        assert_eq!(control.minimum, control.default_value);

        let longer = control.minimum as i32 + 333;
        assert_eq!(video.set_control(id, longer), Ok(longer));
        assert!(consistent_interval(&camera).seconds() > DEFAULT_INTERVAL.seconds());

        reset();
        let default = video.query_control(id).unwrap().default_value;
        assert_eq!(video.control(id), Ok(default as i32));
        assert_eq!(consistent_interval(&camera), DEFAULT_INTERVAL);
    }
}

#[test]
fn the_longest_frame_overflows_nothing() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[SUBDEV_INTERVALS]);
    let video = camera.video();

    for size in [QVGA, SIZES[SIZES.len() - 1]] {
        set_format(&video, YUYV, size);
        for id in [V4L2_CID_HBLANK, V4L2_CID_VBLANK] {
            video.set_control(id, i32::MAX).unwrap();
        }
        assert!(consistent_interval(&camera).seconds() > DEFAULT_INTERVAL.seconds());
    }
}
