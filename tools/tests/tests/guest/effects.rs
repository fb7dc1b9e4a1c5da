// SPDX-License-Identifier: GPL-2.0

//! What each control does to the picture.

use crate::common::*;
use rcam_tests::{
    image::{
        formats::{NV12, RGB24, SGRBG10, YUYV},
        Frame, Pattern, Picture, PixelFormat, BARS,
    },
    system::{Camera, Vm, IO_MC},
    uapi::*,
};
use std::array;

/// One format from each of the families that the sensor draws differently.
const FAMILIES: [PixelFormat; 3] = [NV12, RGB24, SGRBG10];

/// Captures a frame with the given controls, and then gives them their old values back.
fn capture_with(camera: &Camera, format: PixelFormat, controls: &[(u32, i32)]) -> Frame {
    let (video, sensor) = (prepare(camera, format, QVGA), camera.sensor());
    let exchange = |&(id, value): &(u32, i32)| {
        let old = sensor.control(id).unwrap();
        assert_eq!(sensor.set_control(id, value), Ok(value));
        (id, old)
    };

    let old: Vec<_> = controls.iter().map(exchange).collect();
    let queue = video.stream(2);
    // In frame 1 the strip has both black and white, and no control may touch either.
    queue.take();
    let frame = queue.frame(&queue.take());
    assert_eq!(frame.strip(), 1, "{controls:?}");

    old.iter().for_each(|control| _ = exchange(control));
    frame
}

#[test]
fn test_patterns() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    for format in FAMILIES {
        for pattern in [
            Pattern::Bars,
            Pattern::Ramp,
            Pattern::Checkerboard,
            Pattern::White,
        ] {
            let frame = capture_with(&camera, format, &[(V4L2_CID_TEST_PATTERN, pattern as i32)]);
            let expected = Picture {
                pattern,
                ..Picture::DEFAULT
            };
            expected.check(&frame);
        }
    }
}

#[test]
fn flips() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    for format in FAMILIES {
        for (hflip, vflip) in [(true, false), (false, true), (true, true)] {
            let controls = [
                (V4L2_CID_HFLIP, hflip.into()),
                (V4L2_CID_VFLIP, vflip.into()),
            ];
            let expected = Picture {
                hflip,
                vflip,
                ..Picture::DEFAULT
            };
            expected.check(&capture_with(&camera, format, &controls));
        }
    }
}

#[test]
fn exposure_and_gain_multiply_every_value() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    // The neutral exposure is half of the 240 lines, and the neutral gain 16.
    for format in FAMILIES {
        for (exposure, analogue_gain, gain) in [
            (60, 16, 0.5),
            (240, 16, 2.0),
            (120, 24, 1.5),
            (30, 48, 0.75),
            (1, 256, 16.0 / 120.0),
        ] {
            let controls = [
                (V4L2_CID_EXPOSURE, exposure),
                (V4L2_CID_ANALOGUE_GAIN, analogue_gain),
            ];
            let expected = Picture {
                gain,
                ..Picture::DEFAULT
            };
            expected.check(&capture_with(&camera, format, &controls));
        }
    }
}

/// The level of the grey ramp at a quarter, a half and three quarters of its way.
fn ramp(camera: &Camera, id: u32, value: i32) -> [f64; 3] {
    let frame = capture_with(camera, RGB24, &[(id, value)]);
    [1, 2, 3].map(|quarters| frame.level(QVGA.width * quarters / 4, QVGA.height * 9 / 16))
}

#[track_caller]
fn assert_near<const N: usize>(values: [f64; N], expected: [f64; N], tolerance: f64) {
    let near = values
        .iter()
        .zip(expected)
        .all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near, "{values:?} is not {expected:?}");
}

#[test]
fn brightness_moves_every_level_alike() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    for brightness in [-48, 48] {
        let expected = [0.25, 0.5, 0.75].map(|level| level + f64::from(brightness) / 255.0);
        assert_near(
            ramp(&camera, V4L2_CID_BRIGHTNESS, brightness),
            expected,
            0.02,
        );
    }
}

#[test]
fn contrast_spreads_the_levels_around_the_middle() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    for contrast in [0, 64, 192] {
        let expected = [-0.25, 0.0, 0.25].map(|away| 0.5 + away * f64::from(contrast) / 128.0);
        assert_near(ramp(&camera, V4L2_CID_CONTRAST, contrast), expected, 0.02);
    }
}

/// Checks that each bar keeps its luma, and that its chroma is turned and scaled as given.
///
/// The bars are at the edge of what RGB can hold, where any turn would clip. So this looks at
/// them through a lower saturation.
#[track_caller]
fn check_chroma(camera: &Camera, saturation: i32, hue: i32) {
    let controls = [(V4L2_CID_SATURATION, saturation), (V4L2_CID_HUE, hue)];
    let frame = capture_with(camera, YUYV, &controls);
    let scale = f64::from(saturation) / 128.0;
    let (sin, cos) = f64::from(hue).to_radians().sin_cos();

    for (bar, colour) in (0..).zip(BARS) {
        let [y, cb, cr] = colour.ycbcr(frame.format().colorimetry);
        let (cb, cr) = (scale * (cb - 128.0), scale * (cr - 128.0));
        let expected = [y, 128.0 + cb * cos - cr * sin, 128.0 + cb * sin + cr * cos];

        let samples = frame.samples((2 * bar + 1) * QVGA.width / 16, QVGA.height / 4);
        assert_near(
            array::from_fn(|i| samples[i].unwrap().into()),
            expected,
            2.5,
        );
    }
}

#[test]
fn saturation_scales_the_chroma() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    for saturation in [0, 32, 96] {
        check_chroma(&camera, saturation, 0);
    }
}

#[test]
fn hue_turns_the_chroma_from_cb_towards_cr() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    for hue in [-180, -90, 45, 90, 180] {
        check_chroma(&camera, 16, hue);
    }
}

#[test]
fn a_control_takes_effect_in_a_running_stream() {
    let vm = Vm::enter();

    for settings in [&[][..], &[IO_MC]] {
        let camera = Camera::new(&vm, settings);
        let sensor = camera.sensor();
        let queue = prepare_small(&camera).stream(2);
        let mut expected = Picture::DEFAULT;
        expected.check(&queue.next_frame());

        sensor.set_control(V4L2_CID_HFLIP, 1).unwrap();
        expected.hflip = true;
        expected.check(&queue.fresh_frame());

        sensor.set_control(V4L2_CID_SATURATION, 0).unwrap();
        expected.monochrome = true;
        expected.check(&queue.fresh_frame());
    }
}
