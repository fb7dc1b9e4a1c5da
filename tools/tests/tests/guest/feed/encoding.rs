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
fn a_reader_of_the_same_mode_gets_the_matrix_that_it_is_told() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["feed_encoding=bt709"]);
    let (_feed, chart) = feed_in(&camera, SMALL, V4L2_YCBCR_ENC_709, false);

    let frame = prepare(&camera, YUYV, SMALL).capture();
    assert_eq!(frame.format().colorimetry.ycbcr_enc, V4L2_YCBCR_ENC_601);
    chart.check(&frame);
}
