// SPDX-License-Identifier: GPL-2.0

//! The event that tells a producer of its reader.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    image::formats::GREY,
    system::{Camera, Vm},
    uapi::*,
    v4l2::{Event, Interval, Queue, Video},
    Errno,
};

fn subscriber(camera: &Camera, flags: u32) -> Video {
    let feed = camera.feed();
    feed.subscribe(RCAM_EVENT_FEED_READER, 0, flags).unwrap();
    feed
}

#[test]
fn the_header_keeps_to_the_binary_interface() {
    assert_eq!(RCAM_EVENT_FEED_READER, 0x0800_e000);
    assert_eq!(size_of::<rcam_event_feed_reader>(), 20);
}

#[test]
fn each_subscriber_learns_of_each_start_and_stop() {
    let vm = Vm::enter();
    let (camera, other) = (fed_camera(&vm, &[]), fed_camera(&vm, &[]));
    let feeds = [(); 2].map(|()| subscriber(&camera, 0));
    let bystander = subscriber(&other, 0);
    let next = || feeds.each_ref().map(|feed| feed.next_event());

    for (size, interval) in [(TINY, Interval::fps(24)), (QVGA, Interval::fps(5))] {
        let video = prepare(&camera, GREY, size);
        video.set_interval(interval).unwrap();
        let queue = Queue::mmap(&video, 2).unwrap();
        assert_eq!(feeds[0].pending_event(), None);

        queue.start().unwrap();
        assert_eq!(next(), [Event::ReaderStarted(size, interval); 2]);
        queue.stream_off().unwrap();
        assert_eq!(next(), [Event::ReaderStopped; 2]);
    }
    assert_eq!(feeds[0].pending_event(), None);
    assert_eq!(bystander.pending_event(), None);
}

#[test]
fn read_starts_a_reader_and_closing_stops_it() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = subscriber(&camera, 0);

    let video = prepare(&camera, GREY, TINY);
    video.read(1).unwrap();
    let started = Event::ReaderStarted(TINY, Interval::fps(120));
    assert_eq!(feed.next_event(), started);
    drop(video);
    assert_eq!(feed.next_event(), Event::ReaderStopped);

    // Waiting for events has not made that file the producer.
    write(&open_feed(&camera), &numbered(0));
}

#[test]
fn send_initial_gives_the_present_state_to_that_subscriber_alone() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let initial = || subscriber(&camera, V4L2_EVENT_SUB_FL_SEND_INITIAL).pending_event();

    assert_eq!(initial(), Some(Event::ReaderStopped));
    let _reader = Reader::with(&camera, 15, MIN_BUFFERS);
    let plain = subscriber(&camera, 0);
    let started = Event::ReaderStarted(TINY, Interval::fps(15));
    assert_eq!(initial(), Some(started));
    assert_eq!(plain.pending_event(), None);
}

#[test]
fn a_subscriber_that_falls_behind_ends_at_the_present_state() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = subscriber(&camera, 0);

    for _ in 0..10 {
        Reader::start(&camera);
    }
    let _reader = Reader::with(&camera, 5, MIN_BUFFERS);
    let last = std::iter::from_fn(|| feed.pending_event()).last();
    assert_eq!(last, Some(Event::ReaderStarted(TINY, Interval::fps(5))));
}

#[test]
fn only_the_feed_has_the_event_and_only_until_it_is_unsubscribed() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = subscriber(&camera, 0);

    let errors = [
        camera.video().subscribe(RCAM_EVENT_FEED_READER, 0, 0),
        feed.subscribe(RCAM_EVENT_FEED_READER, 1, 0),
        feed.subscribe(V4L2_EVENT_FRAME_SYNC, 0, 0),
    ];
    assert_eq!(errors, [Err(Errno::EINVAL); 3]);

    feed.unsubscribe(RCAM_EVENT_FEED_READER, 0).unwrap();
    Reader::start(&camera).next();
    assert_eq!(feed.pending_event(), None);
}
