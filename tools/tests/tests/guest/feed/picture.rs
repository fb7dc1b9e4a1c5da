// SPDX-License-Identifier: GPL-2.0

//! What the reader gets of a fed frame: the very bytes, or a scaled and converted picture.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    image::{
        formats::{self, *},
        Chart, Frame, Pattern, Picture, PixelFormat, PIXEL_ARRAY,
    },
    system::{Camera, Vm, ANY_SIZE, CONTIGUOUS, FEED, MPLANE},
    uapi::*,
    v4l2::{Colorimetry, Format, Rect, Size, Which},
};

/// Pairs of the producer's and the reader's format. The first would otherwise be copied.
const CONVERSIONS: [(PixelFormat, PixelFormat); 4] = [
    (YUYV, YUYV),
    (YUV420, RGB24),
    (BGR24, NV12),
    (NV12, SGRBG10),
];

/// Feeds noise, which no conversion would leave as it is.
#[track_caller]
fn check_bit_for_bit(camera: &Camera, format: PixelFormat, size: Size) {
    let feed = camera.feed();
    let bytes = noise(format.fourcc.0, frame_len(&set_format(&feed, format, size)));
    write(&feed, &bytes);
    let frame = prepare(camera, format, size).capture();
    assert!(frame.bytes() == bytes, "{:?} at {size:?}", format.fourcc);
}

#[test]
fn each_format_arrives_bit_for_bit() {
    let vm = Vm::enter();

    for settings in [&[][..], &[CONTIGUOUS]] {
        let camera = fed_camera(&vm, settings);
        for format in FEED_FORMATS {
            check_bit_for_bit(&camera, format, TINY);
        }
    }
}

#[test]
fn odd_and_large_sizes_arrive_bit_for_bit() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED, ANY_SIZE]);

    for format in [GREY, RGB24, NV24, XBGR32] {
        check_bit_for_bit(&camera, format, ODD);
    }
    check_bit_for_bit(&camera, YUYV, Size::new(162, 121));
    check_bit_for_bit(&camera, YUV420, HD);
}

#[test]
fn padded_rows_arrive_bit_for_bit() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = camera.feed();
    let format = set_format(&feed, YUV420, TINY);
    let fed = Frame::new(&format, noise(1, frame_len(&format)));
    write(&feed, fed.bytes());

    let video = camera.video();
    let request = Format::new(YUV420.fourcc, TINY).with_stride(96);
    let granted = video.set_format(&request).unwrap();
    assert_eq!(granted.planes[0].bytesperline, 96);
    let frame = video.capture();
    for (x, y) in (0..TINY.height).flat_map(|y| (0..TINY.width).map(move |x| (x, y))) {
        assert_eq!(frame.samples(x, y), fed.samples(x, y), "({x}, {y})");
    }
}

#[test]
fn each_format_is_understood_at_an_even_and_an_odd_size() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);

    for format in FEED_FORMATS {
        for (size, read) in [(SMALL, RGB24), (ODD, YUYV)] {
            println!("{:?} at {size:?}", format.fourcc);
            let (_feed, chart) = feed_chart(&camera, format, size);
            chart.check(&prepare(&camera, read, SMALL).capture());
        }
    }
}

#[test]
fn footage_is_repacked_to_each_format_of_the_camera_bayer_included() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[MPLANE]);

    for fed in [YUV420, RGB24] {
        let (_feed, chart) = feed_chart(&camera, fed, TINY);
        for &format in formats::all() {
            chart.check(&prepare(&camera, format, TINY).capture());
        }
    }
}

#[test]
fn footage_is_scaled_to_fit_between_black_bars() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);

    for (fed, read) in CONVERSIONS {
        for (width, height) in [(320, 240), (48, 36), (320, 120), (90, 160), (63, 25)] {
            let (_feed, chart) = feed_chart(&camera, fed, Size::new(width, height));
            chart.check(&prepare(&camera, read, SMALL).capture());
        }
    }
}

#[test]
fn the_smallest_and_the_thinnest_frames_are_shown() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);

    for (width, height) in [(1, 1), (3, 1), (1, 3), (7680, 1), (1, 4320)] {
        let feed = camera.feed();
        let format = set_format(&feed, YUV420, Size::new(width, height));
        // Mid-grey, in every plane.
        write(&feed, &vec![128; frame_len(&format)]);

        let frame = prepare(&camera, GREY, TINY).capture();
        let is_grey = |level: u8| level.abs_diff(130) <= 2;
        assert!(frame.bytes().iter().all(|&l| l == 0 || is_grey(l)));
        // A line that scales to less than a pixel need not show.
        if width.max(height) <= 3 {
            assert!(is_grey(frame.row(0, 24)[32]), "{format:?}");
        }
    }
}

fn colorimetry(ycbcr_enc: u32, quantization: u32) -> Colorimetry {
    Colorimetry {
        ycbcr_enc,
        quantization,
        ..Colorimetry::default()
    }
}

#[test]
fn the_colorimetry_of_both_sides_is_respected() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let choices = [
        colorimetry(V4L2_YCBCR_ENC_601, V4L2_QUANTIZATION_LIM_RANGE),
        colorimetry(V4L2_YCBCR_ENC_601, V4L2_QUANTIZATION_FULL_RANGE),
        colorimetry(V4L2_YCBCR_ENC_709, V4L2_QUANTIZATION_LIM_RANGE),
    ];

    for fed in choices {
        let feed = camera.feed();
        let mut format = set_format(&feed, NV12, SMALL);
        format.colorimetry.ycbcr_enc = fed.ycbcr_enc;
        format.colorimetry.quantization = fed.quantization;
        feed.set_format(&format).unwrap();
        let bytes = Chart::draw(&format);
        write(&feed, &bytes);

        for read in choices {
            let capture = |format: PixelFormat| {
                let video = camera.video();
                let request = Format::new(format.fourcc, SMALL).with_csc(read);
                video.set_format(&request).unwrap();
                video.capture()
            };
            Chart::fed_in(&format).check(&capture(YUYV));
            assert!(capture(NV12).bytes() == bytes, "{fed:?} to {read:?}");
        }
    }
}

/// Checks each conversion under `controls`.
#[track_caller]
fn check_controls(camera: &Camera, controls: &[(u32, i32)], expected: impl Fn(Chart) -> Chart) {
    for (fed, read) in CONVERSIONS {
        let (_feed, chart) = feed_chart(camera, fed, SMALL);
        let video = prepare(camera, read, SMALL);
        for &(id, value) in controls {
            assert_eq!(video.set_control(id, value), Ok(value));
        }
        expected(chart).check(&video.capture());
    }
}

#[test]
fn flips_apply() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);

    for (hflip, vflip) in [(true, false), (false, true), (true, true)] {
        let controls = [
            (V4L2_CID_HFLIP, hflip.into()),
            (V4L2_CID_VFLIP, vflip.into()),
        ];
        check_controls(&camera, &controls, |chart| Chart {
            hflip,
            vflip,
            ..chart
        });
    }
}

#[test]
fn exposure_and_gain_apply() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);

    // The neutral exposure is half of the 96 lines, and the neutral gain 16.
    for (exposure, analogue_gain, gain) in [(24, 16, 0.5), (48, 24, 1.5), (12, 48, 0.75)] {
        let controls = [
            (V4L2_CID_EXPOSURE, exposure),
            (V4L2_CID_ANALOGUE_GAIN, analogue_gain),
        ];
        check_controls(&camera, &controls, |chart| Chart { gain, ..chart });
    }
}

#[test]
fn saturation_applies() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);

    check_controls(&camera, &[(V4L2_CID_SATURATION, 0)], |chart| Chart {
        monochrome: true,
        ..chart
    });
}

#[test]
fn the_crop_applies_after_the_bars_and_before_the_flip() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let (sensor, crop) = (camera.sensor(), Rect::new(0, 480, 4800, 2880));
    let granted = sensor.set_selection(Which::Active, V4L2_SEL_TGT_CROP, crop);
    assert_eq!(granted, Ok(crop));
    check_controls(&camera, &[], |chart| Chart { crop, ..chart });

    sensor.set_control(V4L2_CID_HFLIP, 1).unwrap();
    let (_feed, chart) = feed_chart(&camera, YUV420, Size::new(160, 160));
    let expected = Chart {
        crop,
        hflip: true,
        ..chart
    };
    expected.check(&prepare(&camera, YUYV, SMALL).capture());
}

#[test]
fn each_control_changes_a_repeated_frame_until_it_is_neutral_again() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let (feed, sensor) = (open_feed(&camera), camera.sensor());
    write(&feed, &numbered(1));
    let reader = Reader::start(&camera);
    let is_exact = || reader.queue.fresh_frame().bytes() == numbered(1);

    for id in [
        V4L2_CID_BRIGHTNESS,
        V4L2_CID_CONTRAST,
        V4L2_CID_SATURATION,
        V4L2_CID_HUE,
        V4L2_CID_EXPOSURE,
        V4L2_CID_ANALOGUE_GAIN,
    ] {
        let neutral = sensor.control(id).unwrap();
        for (value, exact) in [(neutral + 10, false), (neutral, true)] {
            sensor.set_control(id, value).unwrap();
            assert_eq!(is_exact(), exact, "control {id:#x} at {value}");
        }
    }
    for (crop, exact) in [(Rect::new(0, 0, 3840, 2160), false), (PIXEL_ARRAY, true)] {
        let granted = sensor.set_selection(Which::Active, V4L2_SEL_TGT_CROP, crop);
        assert_eq!((granted, is_exact()), (Ok(crop), exact));
    }
}

#[test]
fn a_test_pattern_hides_the_footage() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let (_feed, chart) = feed_chart(&camera, YUYV, SMALL);
    let video = prepare(&camera, YUYV, SMALL);
    let queue = video.stream(2);

    let pattern = Pattern::Checkerboard;
    let expected = Picture {
        pattern,
        ..Picture::DEFAULT
    };
    let select = |value| video.set_control(V4L2_CID_TEST_PATTERN, value).unwrap();
    select(pattern as i32);
    expected.check(&queue.fresh_frame());
    select(0);
    chart.check(&queue.fresh_frame());
}
