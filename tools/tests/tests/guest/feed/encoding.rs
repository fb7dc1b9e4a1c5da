// SPDX-License-Identifier: GPL-2.0

//! The Y'CbCr matrix of footage whose producer names none.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    image::{formats::*, Chart},
    system::{Camera, Vm},
    uapi::*,
    v4l2::{Format, Size, Video},
};

/// The narrowest size that counts as high definition.
const WIDE: Size = Size::new(1280, 240);

/// Feeds the chart in the matrix `encoding`, and says so only if it is `labelled`.
fn feed_in(camera: &Camera, size: Size, encoding: u32, labelled: bool) -> (Video, Chart) {
    let feed = camera.feed();
    let mut format = set_format(&feed, YUYV, size);
    format.colorimetry.ycbcr_enc = encoding;
    if labelled {
        feed.set_format(&format).unwrap();
    }
    write(&feed, &Chart::draw(&format));
    (feed, Chart::fed_in(&Format::new(YUYV.fourcc, size)))
}

#[test]
fn the_setting_says_what_unlabelled_footage_is() {
    let vm = Vm::enter();

    for (setting, size, encoding, labelled) in [
        ("default", WIDE, V4L2_YCBCR_ENC_601, false),
        ("bt709", SMALL, V4L2_YCBCR_ENC_709, false),
        ("bt2020", SMALL, V4L2_YCBCR_ENC_BT2020, false),
        ("auto", WIDE, V4L2_YCBCR_ENC_709, false),
        ("auto", SMALL, V4L2_YCBCR_ENC_601, false),
        ("bt709", SMALL, V4L2_YCBCR_ENC_601, true),
    ] {
        println!("{setting} at {size:?}");
        let camera = fed_camera(&vm, &["formats=RGB3", &format!("feed_encoding={setting}")]);
        let (_feed, chart) = feed_in(&camera, size, encoding, labelled);
        chart.check(&prepare(&camera, RGB24, SMALL).capture());
    }
}

#[test]
fn a_reader_of_the_same_mode_gets_bt601_unless_the_producer_has_named_its_matrix() {
    let vm = Vm::enter();
    let camera = following_camera(&vm, &["feed_encoding=bt709"]);

    for (labelled, told) in [(false, V4L2_YCBCR_ENC_601), (true, V4L2_YCBCR_ENC_709)] {
        let (_feed, chart) = feed_in(&camera, SMALL, V4L2_YCBCR_ENC_709, labelled);
        let frame = camera.video().capture();
        assert_eq!(frame.format().size, SMALL);
        assert_eq!(frame.format().colorimetry.ycbcr_enc, told);
        chart.check(&frame);
    }
}

#[test]
fn ffmpeg_does_not_inherit_the_full_range_of_grey_or_jpeg() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["formats=RGB3 MJPG"]);

    for before in [GREY.fourcc, MJPG] {
        let feed = camera.feed();
        let found = feed.set_format(&Format::new(before, SMALL)).unwrap();
        feed.set_format(&Format {
            fourcc: YUYV.fourcc,
            ..found
        })
        .unwrap();

        let unlabelled = Format::new(YUYV.fourcc, SMALL);
        write(&feed, &Chart::draw(&unlabelled));
        Chart::fed_in(&unlabelled).check(&prepare(&camera, RGB24, SMALL).capture());
    }
}
