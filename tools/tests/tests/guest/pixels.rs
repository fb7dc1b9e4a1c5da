// SPDX-License-Identifier: GPL-2.0

//! The bytes in a frame, against values worked out from the kernel's format documentation.

use crate::common::*;
use rcam_tests::{
    image::{
        formats::{self, *},
        Frame, Picture, PixelFormat,
    },
    system::{wait_for, Camera, Vm, ANY_SIZE, CONTIGUOUS, IO_MC, MPLANE},
    v4l2::{Format, Queue, Size},
};
use std::ops::Range;

/// Small enough to be quick, and large enough for every part of the picture and for several pages.
const SMALL: Size = Size::new(256, 96);

/// One format for each way to arrange planes and to pack pixels.
const EACH_LAYOUT: [PixelFormat; 11] = [
    YUYV, NV12, NV16, NV24, YUV420, YUV422P, NV12M, YUV420M, GREY, RGB24, SRGGB10P,
];

fn check_formats(settings: &[&str], list: impl IntoIterator<Item = &'static PixelFormat>) {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[&[ANY_SIZE], settings].concat());

    for &format in list {
        let video = prepare(&camera, format, SMALL);
        let queue = video.stream(2);
        // The strip of the first frame is all black.
        queue.take();
        Picture::DEFAULT.check(&queue.frame(&queue.take()));
    }
}

#[test]
fn each_format_shows_the_picture() {
    check_formats(&[], SINGLE_PLANAR);
}

#[test]
fn each_format_that_has_to_be_named_shows_the_picture() {
    let name = |format: &PixelFormat| format.fourcc.0.to_le_bytes().map(char::from);
    let names = ON_REQUEST
        .iter()
        .map(|format| String::from_iter(name(format)));
    check_formats(
        &[&format!("formats={}", Vec::from_iter(names).join(" "))],
        ON_REQUEST,
    );
}

#[test]
fn each_format_shows_the_picture_on_a_multi_planar_node() {
    check_formats(&[MPLANE], formats::all());
}

#[test]
fn each_format_shows_the_picture_in_contiguous_buffers() {
    check_formats(&[CONTIGUOUS, MPLANE], formats::all());
}

#[test]
fn each_format_shows_the_picture_through_the_media_controller() {
    check_formats(&[IO_MC], SINGLE_PLANAR);
}

#[test]
fn the_smallest_and_odd_sizes_show_the_picture() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE, MPLANE]);

    for format in EACH_LAYOUT {
        let step = format.step();
        let odd = Size::new(131 * step.width, 67 * step.height);
        for size in [SMALLEST, odd] {
            Picture::DEFAULT.check(&prepare(&camera, format, size).capture());
        }
    }
}

#[test]
fn padding_is_never_written() {
    const UNTOUCHED: u8 = 0xa5;
    let vm = Vm::enter();

    for settings in [&[ANY_SIZE, MPLANE][..], &[ANY_SIZE, MPLANE, CONTIGUOUS]] {
        let camera = Camera::new(&vm, settings);
        for format in EACH_LAYOUT {
            let video = prepare(&camera, format, SMALL);
            let stride = format.row_bytes(SMALL.width) + 22;
            let request = Format::new(format.fourcc, SMALL).with_stride(stride);
            assert_eq!(
                video.set_format(&request).unwrap().planes[0].bytesperline,
                stride
            );

            let mut queue = Queue::mmap(&video, 2).unwrap();
            queue.fill(UNTOUCHED);
            queue.start().unwrap();
            let frame = queue.frame(&queue.take());

            Picture::DEFAULT.check(&frame);
            let padding = frame.padding();
            assert!(padding.len() >= 22 * SMALL.height as usize);
            assert!(padding.iter().all(|&byte| byte == UNTOUCHED), "{request:?}");
        }
    }
}

#[test]
fn nothing_is_written_beyond_the_image() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    let mut roomy = video.format();
    let image_size = roomy.planes[0].sizeimage as usize;
    roomy.planes[0].sizeimage += 10_000;

    let mut queue = Queue::mmap(&video, 0).unwrap();
    queue.create(2, &roomy).unwrap();
    queue.fill(0xa5);
    queue.start().unwrap();
    let buffer = queue.take();

    Picture::DEFAULT.check(&queue.frame(&buffer));
    assert_eq!(queue.contents(&buffer)[0][image_size..], [0xa5; 10_000]);
}

/// The comparison with the ideal picture is too lenient to see the two low bits.
#[test]
fn packed_bayer_has_the_very_values_of_unpacked_bayer() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let bars_and_ramp = |format| -> Vec<_> {
        let frame = prepare(&camera, format, QVGA).capture();
        let row = |y| (0..QVGA.width).map(move |x| (x, y));
        let places = [60, 61, 134, 135].into_iter().flat_map(row);
        places.map(|(x, y)| frame.samples(x, y)).collect()
    };

    assert_eq!(bars_and_ramp(SGRBG10P), bars_and_ramp(SGRBG10));
}

/// The rows of a grey frame that lie within the given sixteenths of its height.
fn sixteenths(frame: &Frame, range: Range<u32>) -> Vec<u8> {
    let height = frame.format().size.height;
    let rows = range.start * height / 16..range.end * height / 16;
    rows.flat_map(|y| frame.row(0, y)).copied().collect()
}

#[test]
fn the_ball_moves_and_the_text_changes() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let queue = prepare(&camera, GREY, QVGA).stream(2);
    let first = queue.next_frame();

    for (name, band) in [("the ball", 10..13), ("the text", 13..15)] {
        let before = sixteenths(&first, band.clone());
        let bright = before.iter().filter(|&&level| level > 100).count();
        assert!(
            (1..before.len() / 2).contains(&bright),
            "{name} is {bright} bright pixels of {}",
            before.len()
        );
        wait_for(&format!("{name} to change"), || {
            (sixteenths(&queue.next_frame(), band.clone()) != before).then_some(())
        });
    }
}
