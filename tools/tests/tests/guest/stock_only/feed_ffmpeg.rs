// SPDX-License-Identifier: GPL-2.0

//! ffmpeg as the producer of a feed, and as the reader of a camera that has one.

use super::{
    ffmpeg::{ffmpeg, NAMES, TO_RGB},
    recording::{check_numbered, read_rgb_frames, write_numbered, COARSE, CONVERTED},
};
use crate::{
    common::*,
    feed::{
        mjpeg::{set_compressed, WITH_MJPG},
        rig::*,
    },
};
use rcam_tests::{
    image::{formats::*, Chart, Picture, Tolerance},
    system::{Camera, Program, Scratch, Vm},
    v4l2::{Format, Size},
};
use std::fs;

const FRAMES: u32 = 20;

/// An edge rings through its block of JPEG, which is up to 16 pixels wide.
pub const DECOMPRESSED: Tolerance = Tolerance {
    pixels: 16,
    steps: 8.0,
};

/// Adds an input with the chart in RGB, and returns what a camera should make of it.
pub fn add_chart(ffmpeg: &mut Program, scratch: &Scratch, size: Size) -> Chart {
    let (format, path) = (Format::new(RGB24.fourcc, size), scratch.join("chart"));
    fs::write(&path, Chart::draw(&format)).unwrap();
    ffmpeg.words(&format!("-f rawvideo -s {size:?} -pix_fmt rgb24 -i"));
    ffmpeg.arg(path);
    Chart::fed_in(&format)
}

pub fn add_feed(ffmpeg: &mut Program, options: &str, camera: &Camera) {
    ffmpeg.words(options).words("-f v4l2");
    ffmpeg.arg(camera.feed_path().unwrap());
}

#[test]
fn it_feeds_a_clip_bit_for_bit_and_again_after_a_restart() {
    let vm = Vm::enter();
    let (camera, scratch) = (fed_camera(&vm, EXACT), Scratch::new(&vm));
    let reader = Reader::with(&camera, 120, MAX_BUFFERS);
    let clip = scratch.join("clip");
    write_numbered(&clip, FRAMES);

    for _ in 0..2 {
        let mut ffmpeg = ffmpeg(&vm);
        ffmpeg.words(&format!("-f rawvideo -s {TINY:?} -pix_fmt yuyv422 -i"));
        add_feed(ffmpeg.arg(&clip), "", &camera);
        ffmpeg.run();
        reader.expect(0..FRAMES);
    }
    reader.expect_silence(A_WHILE);
}

#[test]
fn it_feeds_its_formats_at_an_odd_size() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let mut ffmpeg = ffmpeg(&vm);
    let chart = add_chart(&mut ffmpeg, &scratch, ODD);

    let formats = [
        YUYV, UYVY, YUV420, YUV422P, NV12, GREY, RGB24, BGR24, XBGR32,
    ];
    let cameras = formats.map(|format| {
        let camera = fed_camera(&vm, &[FOREVER]);
        let (_, name) = NAMES
            .iter()
            .find(|(f, _)| f.fourcc == format.fourcc)
            .unwrap();
        add_feed(&mut ffmpeg, &format!("-pix_fmt {name}"), &camera);
        camera
    });
    ffmpeg.run();

    for (format, camera) in formats.iter().zip(&cameras) {
        println!("fed in {:?}", format.fourcc);
        let expected = Chart {
            monochrome: format.fourcc == GREY.fourcc,
            ..chart
        };
        expected.check_within(&prepare(camera, RGB24, SMALL).capture(), CONVERTED);
    }
}

#[test]
fn it_feeds_its_coarse_and_deep_formats() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let mut ffmpeg = ffmpeg(&vm);
    let chart = add_chart(&mut ffmpeg, &scratch, Size::new(321, 241));

    let names = "yuv411p yuv410p rgb555le rgb555be rgb565le rgb565be gray16le";
    let cameras = Vec::from_iter(names.split(' ').map(|name| {
        let camera = fed_camera(&vm, &[FOREVER, "formats=RGB3"]);
        add_feed(&mut ffmpeg, &format!("-pix_fmt {name}"), &camera);
        (name, camera)
    }));
    ffmpeg.run();

    for (name, camera) in &cameras {
        println!("fed in {name}");
        let monochrome = name.starts_with("gray");
        let frame = prepare(camera, RGB24, SMALL).capture();
        Chart {
            monochrome,
            ..chart
        }
        .check_within(&frame, COARSE);
    }
}

#[test]
fn it_feeds_mjpeg_which_arrives_as_it_was_encoded() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[EXACT, &[WITH_MJPG]].concat());
    let (video, scratch) = (camera.video(), Scratch::new(&vm));
    set_compressed(&video, MJPG, SMALL);
    let queue = video.stream(MAX_BUFFERS);

    let encode = format!("-frames:v {FRAMES} -c:v mjpeg -pix_fmt yuvj422p");
    let mut ffmpeg = ffmpeg(&vm);
    ffmpeg.words(&format!("-f lavfi -i testsrc2=size={SMALL:?}"));
    add_feed(&mut ffmpeg, &encode, &camera);
    ffmpeg.words(&encode).words("-f mjpeg");
    ffmpeg.arg(scratch.join("copy")).run();

    let frames: Vec<_> = (0..FRAMES).map(|_| queue.next_compressed()).collect();
    assert!(frames.concat() == fs::read(scratch.join("copy")).unwrap());
    assert!(frames.iter().any(|frame| frame.len() != frames[0].len()));
}

#[test]
fn it_reads_each_fed_frame_bit_for_bit() {
    let vm = Vm::enter();
    let (camera, scratch) = (fed_camera(&vm, EXACT), Scratch::new(&vm));
    let producer = write_until_error(open_feed(&camera));

    ffmpeg(&vm)
        .words(&format!("-f v4l2 -input_format yuyv422 -s {TINY:?} -i"))
        .arg(camera.video_path().unwrap())
        .words(&format!(
            "-frames:v {FRAMES} -fps_mode passthrough -f rawvideo"
        ))
        .arg(scratch.join("recording"))
        .run();
    check_numbered(&scratch.join("recording"), FRAMES);

    drop(camera);
    producer.finish();
}

#[test]
fn it_reads_converted_footage_and_decodes_the_cameras_jpeg() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let mut ffmpeg = ffmpeg(&vm);

    // Each has a format for the reader, and perhaps one for a producer.
    let inputs = [
        ("nv12", Some(BGR24)),
        ("mjpeg", Some(YUV420)),
        ("mjpeg", None),
    ];
    let cameras = inputs.map(|(read, fed)| {
        let camera = fed_camera(&vm, &["formats=NV12 MJPG", FOREVER]);
        let chart = fed.map(|format| feed_chart(&camera, format, Size::new(320, 180)).1);
        ffmpeg.words(&format!(
            "-f v4l2 -input_format {read} -s {QVGA:?} -framerate 5 -i"
        ));
        ffmpeg.arg(camera.video_path().unwrap());
        (camera, chart)
    });
    for index in 0..inputs.len() {
        ffmpeg.words(&format!("-map {index} -frames:v 2 {TO_RGB}"));
        ffmpeg.arg(scratch.join(index.to_string()));
    }
    // A decoder conceals what is wrong with a frame, but says so.
    let complaints = ffmpeg.run();
    assert!(!complaints.contains("[mjpeg"), "{complaints}");

    for (index, (_, chart)) in cameras.iter().enumerate() {
        let tolerance = [CONVERTED, DECOMPRESSED, DECOMPRESSED][index];
        let frames = read_rgb_frames(&scratch.join(index.to_string()), QVGA);
        assert_eq!(frames.len(), 2);
        for (sequence, frame) in (0..).zip(frames) {
            match chart {
                Some(chart) => chart.check_within(&frame, tolerance),
                None => Picture::DEFAULT.check_within(&frame.numbered(sequence), tolerance),
            }
        }
    }
}
