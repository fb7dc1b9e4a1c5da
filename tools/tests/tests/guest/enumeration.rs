// SPDX-License-Identifier: GPL-2.0

//! `VIDIOC_ENUM_FMT`, `VIDIOC_ENUM_FRAMESIZES` and `VIDIOC_ENUM_FRAMEINTERVALS` on a
//! video-node-centric camera.

use crate::common::*;
use rcam_tests::{
    image::{
        formats::{self, ON_REQUEST, SINGLE_PLANAR, YUYV},
        Family,
    },
    system::{Camera, Vm, ANY_SIZE, MPLANE},
    uapi::*,
    v4l2::{text, Fourcc, FrameSizes, Interval, Size},
    Errno,
};

#[test]
fn formats_are_those_of_the_sensor_and_yuyv_leads() {
    let vm = Vm::enter();

    for (settings, expected) in [
        (&[][..], fourccs(SINGLE_PLANAR, &[])),
        (&[MPLANE], fourccs(formats::all(), &[])),
    ] {
        let list = Camera::new(&vm, settings).video().formats(0, 0);
        assert_eq!(listed(&list), expected);
        assert_eq!(Fourcc(list[0].pixelformat), YUYV.fourcc);
        assert!(list
            .iter()
            .all(|entry| !text(&entry.description).is_empty()));
    }
}

#[test]
fn another_buffer_type_has_no_formats() {
    let vm = Vm::enter();

    for settings in MODES {
        let camera = Camera::new(&vm, settings);
        let video = camera.video();
        for type_ in (0..=V4L2_BUF_TYPE_META_OUTPUT).filter(|&t| t != video.buffer_type()) {
            let query = v4l2_fmtdesc {
                type_,
                ..Default::default()
            };
            assert_eq!(video.ioctl(VIDIOC_ENUM_FMT, query), Err(Errno::EINVAL));
        }
    }
}

#[test]
fn reserved_words_come_back_zero() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let query = v4l2_fmtdesc {
        type_: V4L2_BUF_TYPE_VIDEO_CAPTURE,
        reserved: [u32::MAX; 3],
        ..Default::default()
    };

    let answer = camera.video().ioctl(VIDIOC_ENUM_FMT, query).unwrap();
    assert_eq!(answer.reserved, [0; 3]);
}

#[test]
fn the_bus_code_is_ignored() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();

    for code in [MEDIA_BUS_FMT_Y8_1X8, u32::MAX] {
        assert_eq!(video.formats(0, code), video.formats(0, 0));
    }
}

#[test]
fn enum_all_adds_what_the_sensor_cannot_produce_and_clears_its_flag() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    let list = camera.video().formats(V4L2_FMTDESC_FLAG_ENUM_ALL, 0);
    assert_eq!(
        listed(&list),
        fourccs(
            SINGLE_PLANAR.iter().chain(ON_REQUEST),
            &[COMPRESSED, INTER_CODED].concat()
        )
    );
    assert!(list.iter().zip(0..).all(|(entry, i)| entry.index == i));
}

#[test]
fn flags_mark_compression_and_the_conversions_on_offer() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[MPLANE]);

    for entry in camera.video().formats(V4L2_FMTDESC_FLAG_ENUM_ALL, 0) {
        let fourcc = Fourcc(entry.pixelformat);
        let expected = if COMPRESSED.contains(&fourcc) || INTER_CODED.contains(&fourcc) {
            V4L2_FMT_FLAG_COMPRESSED
        } else if formats::all().any(|it| it.fourcc == fourcc && it.family() == Family::Yuv) {
            V4L2_FMT_FLAG_CSC_YCBCR_ENC | V4L2_FMT_FLAG_CSC_QUANTIZATION
        } else {
            0
        };
        assert_eq!(entry.flags, expected, "{fourcc:?}");
    }
}

#[test]
fn each_format_has_the_discrete_sizes_and_is_granted_each() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();

    for &format in SINGLE_PLANAR {
        assert_eq!(
            video.frame_sizes(format.fourcc),
            SIZES.map(FrameSizes::Discrete)
        );
        for size in SIZES {
            set_format(&video, format, size);
        }
    }
}

#[test]
fn any_size_gives_one_range_in_the_steps_of_the_format() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE, MPLANE]);
    let video = camera.video();

    for &format in formats::all() {
        let step = format.step();
        let range = v4l2_frmsize_stepwise {
            min_width: SMALLEST.width,
            max_width: LARGEST.width,
            step_width: step.width,
            min_height: SMALLEST.height,
            max_height: LARGEST.height,
            step_height: step.height,
        };
        let expected = match (step.width, step.height) {
            (1, 1) => FrameSizes::Continuous(range),
            _ => FrameSizes::Stepwise(range),
        };
        assert_eq!(video.frame_sizes(format.fourcc), [expected], "{format:?}");

        let second = Size::new(SMALLEST.width + step.width, SMALLEST.height + step.height);
        for size in [SMALLEST, second, LARGEST] {
            set_format(&video, format, size);
        }
    }
}

#[test]
fn every_format_and_size_has_the_sensors_rates() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();

    let every_format = SINGLE_PLANAR.iter().map(|format| (format.fourcc, VGA));
    let every_size = SIZES.map(|size| (YUYV.fourcc, size));
    for (fourcc, size) in every_format.chain(every_size) {
        let intervals = video.frame_intervals(fourcc, size);
        assert_eq!(intervals, RATES.map(Interval::fps), "{fourcc:?} {size:?}");
    }
}

#[test]
fn a_format_that_is_not_listed_has_no_sizes_and_no_rates() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();

    for fourcc in [NONSENSE, Fourcc(0), MJPG, JPEG, formats::NV12M.fourcc] {
        assert_eq!(video.frame_sizes(fourcc), [], "{fourcc:?}");
        assert_eq!(video.frame_intervals(fourcc, VGA), [], "{fourcc:?}");
    }
}

#[test]
fn only_a_listed_size_has_rates() {
    let vm = Vm::enter();
    let (discrete, stepwise) = (Camera::new(&vm, &[]), Camera::new(&vm, &[ANY_SIZE]));
    let rates = |camera: &Camera, width, height| {
        let size = Size::new(width, height);
        camera.video().frame_intervals(YUYV.fourcc, size).len()
    };

    assert_eq!(rates(&discrete, 642, 481), 0);
    assert_eq!(rates(&stepwise, 642, 481), RATES.len());
    for (width, height) in [
        (0, 0),
        (30, 32),
        (641, 480),
        (7682, 4320),
        (u32::MAX, u32::MAX),
    ] {
        assert_eq!(rates(&discrete, width, height), 0, "{width}x{height}");
        assert_eq!(rates(&stepwise, width, height), 0, "{width}x{height}");
    }
}
