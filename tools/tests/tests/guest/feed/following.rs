// SPDX-License-Identifier: GPL-2.0

//! A camera that offers its producer's mode first.

use super::{codec::CODECS, mjpeg::set_compressed, rig::*};
use crate::common::*;
use rcam_tests::{
    image::{formats::*, Picture, PixelFormat},
    system::{wait_for, Camera, Vm},
    v4l2::{Interval, Size, Video},
};

/// A size that no camera lists by itself.
const WIDE: Size = Size::new(170, 96);
const FILM: Interval = Interval::new(1001, 24000);

/// Feeds the frame `number`, which stays for as long as the file is open.
fn produce(camera: &Camera, format: PixelFormat, size: Size, number: u32) -> Video {
    let feed = camera.feed();
    let len = frame_len(&set_format(&feed, format, size));
    feed.set_interval(FILM).unwrap();
    write(&feed, &noise(number, len));
    feed
}

#[test]
fn a_reader_that_asks_for_nothing_gets_the_producers_frames_bit_for_bit() {
    let vm = Vm::enter();
    let camera = following_camera(&vm, &[]);

    for (number, (format, size)) in (0..).zip([(NV12, WIDE), (SRGGB10, TINY), (RGB24, ODD)]) {
        let _feed = produce(&camera, format, size, number);
        let video = camera.video();
        let (fourcc, first_size, intervals) = listed_modes(&video).remove(0);
        assert_eq!(
            (fourcc, first_size, intervals[0]),
            (format.fourcc, size, FILM)
        );
        assert_eq!(video.interval(), Ok(FILM));
        assert_eq!(number_of(video.capture().bytes()), Some(number));
    }
}

#[test]
fn the_cameras_own_formats_get_the_producers_size_too() {
    let vm = Vm::enter();
    let camera = following_camera(&vm, &[]);
    let (_feed, chart) = feed_chart(&camera, YUV420, WIDE);

    for (format, size) in [(RGB24, WIDE), (YUYV, SMALL)] {
        chart.check(&prepare(&camera, format, size).capture());
    }
}

#[test]
fn the_lists_change_only_while_nobody_has_the_camera_open() {
    let vm = Vm::enter();
    let camera = following_camera(&vm, &[]);
    drop(produce(&camera, NV12, WIDE, 0));
    let first = camera.video();
    let before = (listed_modes(&first), first.format());

    let (_feed, chart) = feed_chart(&camera, YUV420, QVGA);
    let second = camera.video();
    drop(first);
    assert_eq!((listed_modes(&second), second.format()), before);
    chart.check(&second.capture());

    drop(second);
    let format = camera.video().format();
    assert_eq!((format.fourcc, format.size), (YUV420.fourcc, QVGA));
}

#[test]
fn a_readers_choice_stays_until_the_producers_mode_changes() {
    let vm = Vm::enter();
    let camera = following_camera(&vm, &[]);
    let _feed = produce(&camera, NV12, WIDE, 0);

    let chosen = set_format(&camera.video(), RGB24, SMALL);
    assert_eq!(camera.video().format(), chosen);
}

#[test]
fn compressed_footage_is_the_only_mode() {
    let vm = Vm::enter();
    let camera = following_camera(&vm, &[]);
    let feed = camera.feed();
    set_compressed(&feed, MJPG, WIDE);
    write(&feed, &noise(1, 700));

    let video = camera.video();
    let modes = listed_modes(&video);
    assert_eq!(
        Vec::from_iter(modes.iter().map(|it| (it.0, it.1))),
        [(MJPG, WIDE)]
    );
    assert!(video.stream(2).next_compressed() == noise(1, 700));
}

#[test]
fn its_own_modes_return_after_h264_and_that_goes_with_its_last_frame() {
    let vm = Vm::enter();
    let (codec, camera) = (CODECS[0], following_camera(&vm, &[]));
    let own = listed_modes(&camera.video());
    let formats = || listed(&camera.video().formats(0, 0));

    let feed = codec.open_feed(&camera);
    codec.write(&feed, 0..3);
    assert_eq!(formats(), [H264]);
    drop(feed);
    assert_eq!(formats(), fourccs(&[YUYV, RGB24], &[H264]));

    let is_own = || (listed_modes(&camera.video()) == own).then_some(());
    wait_for("the hold to end", is_own);
    Picture::DEFAULT.check(&camera.video().capture());
}

#[test]
fn other_cameras_keep_their_lists() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["formats=YUYV"]);
    let before = listed_modes(&camera.video());

    let _feed = produce(&camera, NV12, WIDE, 0);
    assert_eq!(listed_modes(&camera.video()), before);
}
