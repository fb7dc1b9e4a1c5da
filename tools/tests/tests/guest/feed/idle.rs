// SPDX-License-Identifier: GPL-2.0

//! The picture that a camera shows while it has no producer.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    image::formats::*,
    system::{Camera, Vm},
    uapi::*,
    v4l2::Video,
};

const IDLE: Seen = Seen::Fed(7);

fn keep(feed: &Video) {
    feed.set_control(RCAM_CID_FEED_IDLE_PICTURE, 1).unwrap();
    assert_eq!(feed.control(RCAM_CID_FEED_IDLE_PICTURE), Ok(1));
}

fn set_idle_picture(camera: &Camera) {
    let feed = open_feed(camera);
    write(&feed, &numbered(7));
    keep(&feed);
}

#[test]
fn it_takes_the_place_of_a_producers_last_frame_at_once() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[FOREVER]);
    set_idle_picture(&camera);
    let reader = Reader::start(&camera);
    assert_eq!(reader.next(), IDLE);

    for method in [Method::Write, Method::Mmap] {
        let mut producer = Producer::new(&vm, &camera, method);
        producer.send(1);
        reader.until(Seen::Fed(1));
        drop(producer);
        assert_eq!(reader.fresh(), IDLE);
    }

    // Nor does a reader who comes later see that frame.
    drop(reader);
    write(&open_feed(&camera), &numbered(2));
    assert_eq!(Reader::start(&camera).next(), IDLE);
}

#[test]
fn it_outlasts_a_flush_and_goes_when_the_control_is_cleared() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["hold_ms=0"]);
    set_idle_picture(&camera);
    let (feed, reader) = (camera.feed(), Reader::start(&camera));

    feed.set_control(RCAM_CID_FEED_FLUSH, 1).unwrap();
    assert_eq!(reader.fresh(), IDLE);
    feed.set_control(RCAM_CID_FEED_IDLE_PICTURE, 0).unwrap();
    assert_eq!(reader.fresh(), Seen::TestPicture);

    // Without a frame there is nothing to keep.
    feed.set_control(RCAM_CID_FEED_IDLE_PICTURE, 1).unwrap();
    assert_eq!(feed.control(RCAM_CID_FEED_IDLE_PICTURE), Ok(0));
}

#[test]
fn it_is_converted_for_each_camera_of_the_feed() {
    let vm = Vm::enter();
    let first = fed_camera(&vm, &["hold_ms=0"]);
    let (feed, chart) = feed_chart(&first, RGB24, ODD);
    keep(&feed);
    drop(feed);

    let second = Camera::new(&vm, &[&first.as_source()]);
    chart.check(&prepare(&first, YUYV, SMALL).capture());
    chart.check(&prepare(&second, NV12, QVGA).capture());
}
