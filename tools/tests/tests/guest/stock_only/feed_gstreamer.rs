// SPDX-License-Identifier: GPL-2.0

//! GStreamer as the producer of a feed, and as the reader of a camera that has one.

use super::{
    gstreamer::{gst_launch, size_caps},
    recording::{check_numbered, write_numbered, COARSE, CONVERTED},
};
use crate::{common::*, feed::rig::*};
use rcam_tests::{
    image::{formats::*, Chart},
    system::{Camera, Scratch, Vm, FEED, LOSSLESS},
    v4l2::{Format, Size},
};
use std::{fs, path::Path};

const FRAMES: u32 = 20;

/// The start of a pipeline, which plays a file of raw frames.
fn source(path: &Path, format: &str, size: Size) -> String {
    let (path, Size { width, height }) = (path.display(), size);
    format!("filesrc location={path} ! rawvideoparse format={format} width={width} height={height}")
}

/// The end of a pipeline. Left to itself, it would drop late frames and feed the first one twice.
fn sink(camera: &Camera) -> String {
    let device = camera.feed_path().unwrap();
    let device = device.display();
    format!("! v4l2sink device={device} sync=false show-preroll-frame=false")
}

#[test]
fn v4l2sink_feeds_a_clip_bit_for_bit() {
    let vm = Vm::enter();
    let (camera, scratch) = (fed_camera(&vm, EXACT), Scratch::new(&vm));
    let reader = Reader::with(&camera, 120, MAX_BUFFERS);
    let clip = scratch.join("clip");
    write_numbered(&clip, FRAMES);

    gst_launch(&vm, &scratch)
        .words(&source(&clip, "yuy2", TINY))
        .words(&sink(&camera))
        .run();
    reader.expect(0..FRAMES);
    reader.expect_silence(A_WHILE);
}

#[test]
fn v4l2sink_feeds_its_formats_and_colorimetries_without_a_reader() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let mut gst_launch = gst_launch(&vm, &scratch);

    let cameras = [
        ("I420,colorimetry=bt601", SMALL),
        ("NV12,colorimetry=bt709", SMALL),
        ("BGR", SMALL),
        ("YUY2", ODD),
        ("BGRx", ODD),
    ]
    .map(|(caps, size)| {
        let camera = fed_camera(&vm, &[FOREVER]);
        let format = Format::new(RGBX32.fourcc, size);
        let clip = scratch.join(format!("{size:?}"));
        // More frames than the feed has buffers at first.
        fs::write(&clip, Chart::draw(&format).repeat(8)).unwrap();
        gst_launch
            .words(&source(&clip, "rgbx", size))
            .words(&format!("! videoconvert ! video/x-raw,format={caps}"))
            .words(&sink(&camera));
        (camera, caps, Chart::fed_in(&format))
    });
    gst_launch.run();

    for (camera, caps, chart) in &cameras {
        println!("fed in {caps}");
        chart.check_within(&prepare(camera, RGB24, SMALL).capture(), CONVERTED);
    }
}

#[test]
fn v4l2sink_feeds_rows_that_it_pads_to_four_bytes() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let mut gst_launch = gst_launch(&vm, &scratch);

    // The first is like 854x480. The second is like 852x480, where only chroma is padded.
    let [half, whole, narrow] = [214, 212, 161].map(|width| Size::new(width, 120));
    let mut cameras = Vec::new();
    for (size, formats) in [
        (half, "I420 YV12 NV12 Y42B Y41B YUV9 RGB GRAY8"),
        (whole, "I420 YV12 Y42B Y41B YUV9"),
        (narrow, "I420 NV12"),
        (ODD, "Y42B YUV9 NV24 BGR RGB15 RGB16 GRAY16_BE"),
    ] {
        let format = Format::new(RGBX32.fourcc, size);
        let clip = scratch.join(format!("{size:?}"));
        fs::write(&clip, Chart::draw(&format).repeat(2)).unwrap();
        for name in formats.split(' ') {
            let camera = fed_camera(&vm, &[FOREVER, "formats=RGB3"]);
            let monochrome = name.starts_with("GRAY");
            gst_launch
                .words(&source(&clip, "rgbx", size))
                .words(&format!(
                    "! videoconvert dither=none ! video/x-raw,format={name}"
                ))
                .words(&sink(&camera));
            cameras.push((
                camera,
                name,
                Chart {
                    monochrome,
                    ..Chart::fed_in(&format)
                },
            ));
        }
    }
    gst_launch.run();

    for (camera, name, chart) in &cameras {
        println!("fed in {name} at {:?}", chart.size);
        chart.check_within(&prepare(camera, RGB24, SMALL).capture(), COARSE);
    }
}

#[test]
fn v4l2sink_feeds_such_rows_bit_for_bit_from_buffers_of_its_own() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let (size, clip) = (Size::new(52, 32), scratch.join("clip"));
    let camera = Camera::new(&vm, &[FEED, LOSSLESS, FOREVER, "modes=YU12 52x32 120"]);
    let frames = Vec::from_iter((0..FRAMES).map(|number| noise(number, 52 * 48)));
    fs::write(&clip, frames.concat()).unwrap();
    let queue = camera.video().stream(MAX_BUFFERS);

    gst_launch(&vm, &scratch)
        .words(&source(&clip, "i420", size))
        .words("plane-strides=<52,26,26> plane-offsets=<0,1664,2080> frame-size=2496")
        .words(&sink(&camera))
        .run();
    for frame in frames {
        assert!(queue.next_frame().bytes() == frame);
    }
}

#[test]
fn v4l2sink_names_the_size_if_420_has_an_odd_height() {
    let vm = Vm::enter();
    let (camera, scratch) = (fed_camera(&vm, &[FOREVER]), Scratch::new(&vm));
    let clip = scratch.join("clip");
    fs::write(&clip, noise(0, 1 << 16)).unwrap();

    let complaint = gst_launch(&vm, &scratch)
        .words(&source(&clip, "i420", ODD))
        .words(&sink(&camera))
        .try_run()
        .unwrap_err();
    assert!(complaint.contains("161x121, but device returned size 161x120"));
    assert_eq!(Reader::start(&camera).next(), Seen::TestPicture);
}

#[test]
fn v4l2src_reads_each_fed_frame_bit_for_bit_with_mmap_and_with_dmabuf() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let mut gst_launch = gst_launch(&vm, &scratch);

    let sources = ["mmap", "dmabuf"].map(|mode| {
        let camera = fed_camera(&vm, &[EXACT, &["formats=YUYV"]].concat());
        let producer = write_until_error(open_feed(&camera));
        let (device, recording) = (camera.video_path().unwrap(), scratch.join(mode));
        gst_launch
            .words(&format!("v4l2src device={}", device.display()))
            .words(&format!("io-mode={mode} num-buffers={FRAMES}"))
            .words(&format!("! video/x-raw,{},framerate=30/1", size_caps(TINY)))
            .words(&format!("! filesink location={}", recording.display()));
        (camera, producer, recording)
    });
    gst_launch.run();

    for (camera, producer, recording) in sources {
        check_numbered(&recording, FRAMES);
        drop(camera);
        producer.finish();
    }
}
