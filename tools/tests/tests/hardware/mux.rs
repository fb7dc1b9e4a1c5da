// SPDX-License-Identifier: GPL-2.0

//! Two sensors behind the kernel's `video-mux`.

use crate::rig::{self, Input, MuxCamera, QVGA, SRGGB8, VGA, YUYV};
use rcam_tests::{
    uapi::*,
    v4l2::{BusFormat, Fourcc, Queue, Size},
    Errno,
};

/// There and back again: the input, the other one, and a format that only the first has.
const TOUR: [(Input, Input, Fourcc, u32, Size); 3] = {
    let (yuyv, bayer) = (MEDIA_BUS_FMT_YUYV8_1X16, MEDIA_BUS_FMT_SRGGB8_1X8);
    let ov5640 = (Input::Ov5640, Input::Imx219, YUYV, yuyv, QVGA);
    let imx219 = (Input::Imx219, Input::Ov5640, SRGGB8, bayer, VGA);
    [ov5640, imx219, ov5640]
};

/// Checks that a stream runs `input` at `size`, and leaves `other` alone.
#[track_caller]
fn check_stream(camera: &MuxCamera, input: Input, other: Input, size: Size) {
    let streaming = || [input, other].map(|input| camera.sensor(input).is_streaming());

    let queue = camera.capture.video().stream(1);
    assert_eq!(camera.selected(), input);
    assert_eq!(streaming(), [true, false]);
    assert_eq!(camera.sensor(input).size(), size);
    assert_eq!(camera.set_link(input, false), Err(Errno::EBUSY));

    drop(queue);
    assert_eq!(streaming(), [false, false]);
    camera.capture.check_delivers();
}

#[test]
fn the_video_node_follows_the_link() {
    let vm = rig::enter();
    let camera = MuxCamera::plain(&vm).plugged();
    let video = camera.capture.video();

    for (input, other, fourcc, _, size) in TOUR {
        camera.set_link(other, false).unwrap();
        camera.set_link(input, true).unwrap();

        let has_yuyv = video.formats(0, 0).iter().any(|f| f.pixelformat == YUYV.0);
        assert_eq!(has_yuyv, input == Input::Ov5640);
        rig::set_format(&video, fourcc, size);
        check_stream(&camera, input, other, size);
    }
}

#[test]
fn a_media_centric_pipeline_is_switched() {
    let vm = rig::enter();
    let camera = MuxCamera::media_centric(&vm).plugged();
    let video = camera.capture.video();

    for (input, other, fourcc, code, size) in TOUR {
        camera.set_link(other, false).unwrap();
        camera.set_link(input, true).unwrap();

        camera.set_sensor_format(input, BusFormat::new(code, size));
        camera.set_mux_format(input, BusFormat::new(code, size));
        rig::set_format(&video, fourcc, size);
        check_stream(&camera, input, other, size);
    }
}

#[test]
fn a_media_centric_pipeline_is_validated() {
    let vm = rig::enter();
    let camera = MuxCamera::media_centric(&vm).plugged();
    let video = camera.capture.video();
    let sensor = camera.sensor(Input::Ov5640);
    let format = |size| BusFormat::new(MEDIA_BUS_FMT_YUYV8_1X16, size);
    camera.set_link(Input::Ov5640, true).unwrap();

    // First the sensor disagrees with the multiplexer, and then the video node does.
    for (at_sensor, at_node) in [(VGA, QVGA), (QVGA, VGA)] {
        camera.set_sensor_format(Input::Ov5640, format(at_sensor));
        camera.set_mux_format(Input::Ov5640, format(QVGA));
        rig::set_format(&video, YUYV, at_node);
        assert_eq!(Queue::mmap(&video, 1).unwrap().start(), Err(Errno::EPIPE));
        assert!(!sensor.is_streaming());
    }
    vm.expect_log(&["320x240", "640x480"]);
}

#[test]
fn there_is_no_stream_without_a_link() {
    let vm = rig::enter();
    let camera = MuxCamera::plain(&vm).plugged();
    let queue = Queue::mmap(&camera.capture.video(), 1).unwrap();
    assert_eq!(queue.start(), Err(Errno::ENOLINK));
    vm.expect_log(&["the sensor cannot be set up", "ENOLINK"]);
}
