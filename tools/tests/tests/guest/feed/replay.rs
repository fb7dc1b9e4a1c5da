// SPDX-License-Identifier: GPL-2.0

//! Recorded sensor data: the feed takes each format that a camera can have.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    image::{formats::*, Tolerance},
    system::Vm,
};

/// A mosaic smears an edge over its neighbours, and five bits are eight steps apart.
const UNPACKED: Tolerance = Tolerance {
    pixels: 3,
    steps: 6.0,
};

#[test]
fn a_reader_of_the_same_mode_gets_each_format_bit_for_bit() {
    let vm = Vm::enter();
    let all = Vec::from_iter(SINGLE_PLANAR.iter().chain(ON_REQUEST));
    let names = Vec::from_iter(all.iter().map(|format| format!("{:?}", format.fourcc)));
    let camera = fed_camera(&vm, &[&format!("formats={}", names.join(","))]);

    for (number, &format) in (0..).zip(all) {
        let feed = camera.feed();
        let frame = noise(number, frame_len(&set_format(&feed, format, TINY)));
        write(&feed, &frame);
        let captured = prepare(&camera, format, TINY).capture();
        assert!(captured.bytes() == frame, "{:?}", format.fourcc);
    }
}

#[test]
fn any_other_reader_gets_mosaics_and_deep_formats_converted() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["formats=RGB3"]);
    let video = prepare(&camera, RGB24, SMALL);

    for &format in SINGLE_PLANAR.iter().chain(ON_REQUEST) {
        if FEED_FORMATS.iter().all(|it| it.fourcc != format.fourcc) {
            println!("fed in {:?}", format.fourcc);
            let (_feed, chart) = feed_chart(&camera, format, SMALL);
            chart.check_within(&video.capture(), UNPACKED);
        }
    }
}

#[test]
fn a_mosaic_is_scaled_and_becomes_another_mosaic() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let (_feed, chart) = feed_chart(&camera, SRGGB10P, QVGA);

    for format in [SBGGR12, Y16, NV12] {
        chart.check_within(&prepare(&camera, format, SMALL).capture(), UNPACKED);
    }
}
