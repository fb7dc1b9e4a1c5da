// SPDX-License-Identifier: GPL-2.0

//! Cropping, which zooms into the pixel array and leaves the format as it is.

use crate::common::*;
use rcam_tests::{
    image::{formats::NV12, Pattern, Picture, PIXEL_ARRAY},
    system::{Camera, Vm, ANY_SIZE, IO_MC, MPLANE},
    uapi::*,
    v4l2::{Rect, Which},
    Errno,
};

/// From within the yellow bar to within the red one, and down to the end of the ramp.
const DETAIL: Rect = Rect::new(1440, 1080, 3840, 1620);

const ZOOMED: Picture = Picture {
    crop: DETAIL,
    ..Picture::DEFAULT
};

const TARGETS: [u32; 4] = [
    V4L2_SEL_TGT_CROP,
    V4L2_SEL_TGT_CROP_DEFAULT,
    V4L2_SEL_TGT_CROP_BOUNDS,
    V4L2_SEL_TGT_NATIVE_SIZE,
];

#[test]
fn every_target_starts_as_the_whole_pixel_array() {
    let vm = Vm::enter();

    for settings in [&[ANY_SIZE][..], &[ANY_SIZE, MPLANE]] {
        let camera = Camera::new(&vm, settings);
        for target in TARGETS {
            assert_eq!(camera.video().selection(target), Ok(PIXEL_ARRAY));
            assert_eq!(
                camera.sensor().selection(Which::Active, target),
                Ok(PIXEL_ARRAY)
            );
        }
    }
}

#[test]
fn only_the_crop_can_be_set_and_there_is_no_composing() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE]);
    let video = camera.video();

    assert_eq!(video.selection(V4L2_SEL_TGT_COMPOSE), Err(Errno::EINVAL));
    for &target in TARGETS[1..].iter().chain(&[V4L2_SEL_TGT_COMPOSE]) {
        assert_eq!(video.set_selection(target, DETAIL), Err(Errno::EINVAL));
    }
    assert_eq!(video.selection(V4L2_SEL_TGT_CROP), Ok(PIXEL_ARRAY));
}

#[test]
fn the_crop_fills_the_frame_and_survives_a_new_format() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE]);
    let video = prepare_small(&camera);
    let format = video.format();

    assert_eq!(video.set_selection(V4L2_SEL_TGT_CROP, DETAIL), Ok(DETAIL));
    assert_eq!(
        camera.sensor().selection(Which::Active, V4L2_SEL_TGT_CROP),
        Ok(DETAIL)
    );
    assert_eq!(video.format(), format);
    ZOOMED.check(&video.capture());

    set_format(&video, NV12, VGA);
    assert_eq!(video.selection(V4L2_SEL_TGT_CROP), Ok(DETAIL));
    ZOOMED.check(&video.capture());
}

#[test]
fn the_crop_is_kept_within_the_array_and_to_at_least_32x32() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE]);
    let video = prepare_small(&camera);
    let pattern = Pattern::Checkerboard;
    video
        .set_control(V4L2_CID_TEST_PATTERN, pattern as i32)
        .unwrap();

    for (request, crop) in [
        (Rect::new(944, 524, 0, 1), Rect::new(944, 524, 32, 32)),
        (Rect::new(-10, -10, 2000, 1000), Rect::new(0, 0, 2000, 1000)),
        (
            Rect::new(i32::MAX, i32::MAX, 32, 32),
            Rect::new(7648, 4288, 32, 32),
        ),
        (
            Rect::new(i32::MIN, i32::MIN, u32::MAX, u32::MAX),
            PIXEL_ARRAY,
        ),
    ] {
        assert_eq!(video.set_selection(V4L2_SEL_TGT_CROP, request), Ok(crop));
        let expected = Picture {
            pattern,
            crop,
            ..Picture::DEFAULT
        };
        expected.check(&video.capture());
    }
}

#[test]
fn flips_apply_to_what_was_cropped() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE]);
    let video = prepare_small(&camera);
    video.set_selection(V4L2_SEL_TGT_CROP, DETAIL).unwrap();
    video.set_control(V4L2_CID_HFLIP, 1).unwrap();
    video.set_control(V4L2_CID_VFLIP, 1).unwrap();

    let expected = Picture {
        hflip: true,
        vflip: true,
        ..ZOOMED
    };
    expected.check(&video.capture());
}

#[test]
fn the_crop_may_change_while_streaming() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE]);
    let video = prepare_small(&camera);
    let queue = video.stream(2);

    for expected in [ZOOMED, Picture::DEFAULT] {
        video
            .set_selection(V4L2_SEL_TGT_CROP, expected.crop)
            .unwrap();
        expected.check(&queue.fresh_frame());
    }
}

#[test]
fn the_legacy_ioctls_crop_too() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE]);
    let video = prepare_small(&camera);
    let type_ = video.buffer_type();

    let query = v4l2_cropcap {
        type_,
        ..Default::default()
    };
    let answer = video.ioctl(VIDIOC_CROPCAP, query).unwrap();
    assert_eq!((answer.bounds, answer.defrect), (PIXEL_ARRAY, PIXEL_ARRAY));
    assert_eq!(answer.pixelaspect.numerator, answer.pixelaspect.denominator);

    let crop = |request, c| video.ioctl(request, v4l2_crop { type_, c }).unwrap().c;
    crop(VIDIOC_S_CROP, DETAIL);
    assert_eq!(crop(VIDIOC_G_CROP, Rect::default()), DETAIL);
    ZOOMED.check(&video.capture());
}

#[test]
fn with_the_media_controller_the_crop_is_set_on_the_sensor() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC]);
    let (video, sensor) = (prepare_small(&camera), camera.sensor());

    for (which, expected) in [(Which::Try, Picture::DEFAULT), (Which::Active, ZOOMED)] {
        assert_eq!(
            sensor.set_selection(which, V4L2_SEL_TGT_CROP, DETAIL),
            Ok(DETAIL)
        );
        assert_eq!(sensor.selection(which, V4L2_SEL_TGT_CROP), Ok(DETAIL));
        expected.check(&video.capture());
    }
}

#[test]
fn with_a_list_of_sizes_the_crop_is_set_on_the_sensor() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let (video, sensor) = (prepare_small(&camera), camera.sensor());

    assert_eq!(video.selection(V4L2_SEL_TGT_CROP), Err(Errno::ENODATA));
    assert_eq!(
        video.set_selection(V4L2_SEL_TGT_CROP, DETAIL),
        Err(Errno::ENODATA)
    );
    Picture::DEFAULT.check(&video.capture());

    assert_eq!(
        sensor.set_selection(Which::Active, V4L2_SEL_TGT_CROP, DETAIL),
        Ok(DETAIL)
    );
    ZOOMED.check(&video.capture());
}
