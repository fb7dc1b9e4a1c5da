// SPDX-License-Identifier: GPL-2.0

//! What each control of a webcam does to the picture.

use rcam_tests::{
    image::{Chart, Frame, Picture, Tolerance},
    system::{Camera, Vm, FEED, WEBCAM},
    uapi::*,
    v4l2::Rect,
};

const MODE: &str = "modes=RGB3 256x96 60";

/// A row of the colour bars, and one of the grey ramp, in which the column is the level.
const BARS: u32 = 20;
const RAMP: u32 = 54;

/// An edge of a view that is no whole part of the scene may be rounded either way.
const ONE_PIXEL: Tolerance = Tolerance {
    pixels: 1,
    ..Tolerance::ROUNDING
};

const MANUAL_EXPOSURE: (u32, i32) = (V4L2_CID_EXPOSURE_AUTO, V4L2_EXPOSURE_MANUAL as i32);

/// Captures the first frame with `controls`, and sets those back.
#[track_caller]
fn capture(camera: &Camera, controls: &[(u32, i32)]) -> Frame {
    let video = camera.video();
    let defaults = Vec::from_iter(
        controls
            .iter()
            .map(|&(id, _)| (id, video.control(id).unwrap())),
    );
    let set = |controls: &[(u32, i32)]| {
        for &(id, value) in controls {
            assert_eq!(video.set_control(id, value), Ok(value));
        }
    };
    set(controls);
    let frame = video.capture();
    set(&defaults);
    frame
}

fn rgb(frame: &Frame, x: u32, y: u32) -> [u8; 3] {
    frame.row(0, y)[3 * x as usize..][..3].try_into().unwrap()
}

#[test]
fn light_and_colour_follow_their_controls() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[WEBCAM, MODE]);
    let temperature = V4L2_CID_WHITE_BALANCE_TEMPERATURE;
    let manual_white = (V4L2_CID_AUTO_WHITE_BALANCE, 0);

    for (controls, expected) in [
        (&[][..], [60; 3]),
        (&[(V4L2_CID_BRIGHTNESS, 96)], [28; 3]),
        (&[(V4L2_CID_CONTRAST, 64)], [94; 3]),
        (&[(V4L2_CID_GAIN, 255)], [240; 3]),
        (&[(V4L2_CID_GAMMA, 500)], [123; 3]),
        (&[(V4L2_CID_GAMMA, 72)], [14; 3]),
        (&[(V4L2_CID_BACKLIGHT_COMPENSATION, 2)], [90; 3]),
        (
            &[MANUAL_EXPOSURE, (V4L2_CID_BACKLIGHT_COMPENSATION, 2)],
            [60; 3],
        ),
        (&[(V4L2_CID_EXPOSURE_ABSOLUTE, 500)], [60; 3]),
        (
            &[MANUAL_EXPOSURE, (V4L2_CID_EXPOSURE_ABSOLUTE, 500)],
            [120; 3],
        ),
        (
            &[MANUAL_EXPOSURE, (V4L2_CID_EXPOSURE_ABSOLUTE, 125)],
            [30; 3],
        ),
        (&[(temperature, 6500)], [60; 3]),
        (&[manual_white, (temperature, 6500)], [90, 60, 30]),
        (&[manual_white, (temperature, 2000)], [30, 60, 90]),
    ] {
        let frame = capture(&camera, controls);
        assert_eq!(rgb(&frame, 60, RAMP), expected, "{controls:x?}");
    }

    let colourless = Picture {
        monochrome: true,
        ..Picture::DEFAULT
    };
    colourless.check(&capture(&camera, &[(V4L2_CID_SATURATION, 0)]));
}

#[test]
fn effects_grow_from_the_neutral_value() {
    let vm = Vm::enter();
    let table = "controls=gain neutral=55; exposure_time_absolute neutral=500
        zoom_absolute neutral=300";
    let camera = Camera::new(&vm, &[table, MODE]);

    for (controls, level) in [
        (&[][..], 60),
        (&[(V4L2_CID_GAIN, 155)], 150),
        (&[(V4L2_CID_GAIN, 0)], 15),
        (&[(V4L2_CID_EXPOSURE_ABSOLUTE, 250)], 30),
        (&[(V4L2_CID_ZOOM_ABSOLUTE, 100)], 60),
    ] {
        let frame = capture(&camera, controls);
        assert_eq!(rgb(&frame, 60, RAMP), [level; 3], "{controls:x?}");
    }
    let twice = Picture {
        crop: Rect::new(1920, 1080, 3840, 2160),
        ..Picture::DEFAULT
    };
    twice.check_within(
        &capture(&camera, &[(V4L2_CID_ZOOM_ABSOLUTE, 350)]),
        ONE_PIXEL,
    );
}

#[test]
fn zoom_pan_and_tilt_choose_a_part_of_the_scene() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[WEBCAM, MODE]);
    let zoom = (V4L2_CID_ZOOM_ABSOLUTE, 200);

    for (controls, crop) in [
        (&[zoom][..], Rect::new(1920, 1080, 3840, 2160)),
        (
            &[zoom, (V4L2_CID_PAN_ABSOLUTE, 36000)],
            Rect::new(3840, 1080, 3840, 2160),
        ),
        (
            &[zoom, (V4L2_CID_TILT_ABSOLUTE, 36000)],
            Rect::new(1920, 0, 3840, 2160),
        ),
        (
            &[(V4L2_CID_PAN_ABSOLUTE, -18000)],
            Rect::new(270, 304, 6597, 3711),
        ),
    ] {
        let view = Picture {
            crop,
            ..Picture::DEFAULT
        };
        view.check_within(&capture(&camera, controls), ONE_PIXEL);
    }
}

#[test]
fn focus_and_sharpness_change_edges_and_leave_the_strip() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[WEBCAM, MODE]);
    // Blue goes from full to none between the first two bars.
    let edge = |controls: &[_]| {
        let frame = capture(&camera, controls);
        assert_eq!(frame.strip(), 0);
        [29, 30, 31, 32, 33, 34].map(|x| rgb(&frame, x, BARS)[2])
    };
    let far = (V4L2_CID_FOCUS_ABSOLUTE, 250);

    assert_eq!(edge(&[far]), [255, 255, 255, 0, 0, 0]);
    assert_eq!(
        edge(&[far, (V4L2_CID_FOCUS_AUTO, 0)]),
        [255, 204, 153, 102, 51, 0]
    );
    assert_eq!(edge(&[(V4L2_CID_SHARPNESS, 0)]), [255, 255, 170, 85, 0, 0]);

    // The ramp's first row lies below a white bar.
    let below_white = |controls: &[_]| rgb(&capture(&camera, controls), 30, 48)[0];
    assert_eq!(
        (below_white(&[]), below_white(&[(V4L2_CID_SHARPNESS, 255)])),
        (30, 0)
    );
}

#[test]
fn the_wrong_power_line_frequency_leaves_bands() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[WEBCAM, MODE]);
    let darkest_white = |frequency| {
        let frame = capture(&camera, &[(V4L2_CID_POWER_LINE_FREQUENCY, frequency)]);
        (0..48).map(|y| rgb(&frame, 0, y)[0]).min()
    };
    assert_eq!([0, 1, 2].map(darkest_white), [191, 255, 191].map(Some));
}

#[test]
fn footage_passes_untouched_until_a_control_changes_it() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[WEBCAM, FEED, MODE]);
    let feed = camera.feed();
    let format = feed.set_format(&camera.video().format()).unwrap();
    let chart = Chart::draw(&format);
    feed.write(&chart).unwrap();
    assert!(capture(&camera, &[]).bytes() == chart);

    for controls in [
        &[MANUAL_EXPOSURE, (V4L2_CID_EXPOSURE_ABSOLUTE, 100)][..],
        &[
            (V4L2_CID_AUTO_WHITE_BALANCE, 0),
            (V4L2_CID_WHITE_BALANCE_TEMPERATURE, 2000),
        ],
        &[(V4L2_CID_FOCUS_AUTO, 0), (V4L2_CID_FOCUS_ABSOLUTE, 5)],
        &[(V4L2_CID_SHARPNESS, 0)],
        &[(V4L2_CID_POWER_LINE_FREQUENCY, 2)],
    ] {
        assert!(capture(&camera, controls).bytes() != chart, "{controls:x?}");
    }
    let zoomed = Chart {
        crop: Rect::new(1920, 1080, 3840, 2160),
        ..Chart::fed_in(&format)
    };
    zoomed.check(&capture(&camera, &[(V4L2_CID_ZOOM_ABSOLUTE, 200)]));
}
