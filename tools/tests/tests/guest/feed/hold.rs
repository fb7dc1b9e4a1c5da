// SPDX-License-Identifier: GPL-2.0

//! How long the last frame stays.

use super::rig::*;
use crate::common::*;
use rcam_tests::{image::formats::GREY, system::Vm, v4l2::Queue};
use std::{thread, time::Duration};

const RATE: u32 = 30;

/// Longer than the default hold time.
const LONG: Duration = Duration::from_millis(1300);

/// Checks that after `stop` the frame 1 stays for `hold`, and that the test picture follows.
#[track_caller]
fn check_hold(reader: &Reader, hold: Duration, stop: impl FnOnce()) {
    reader.until(Seen::Fed(1));
    let stopping = now();
    stop();
    let stopped = now();

    let mut frames = reader.until(Seen::TestPicture);
    let (_, picture) = frames.pop().unwrap();
    assert!(frames.iter().all(|(seen, _)| *seen == Seen::Fed(1)));
    let held = picture.timestamp - stopping;
    assert!(held >= hold, "held for {held:?}");

    // A slow machine can only make fewer frames of that time.
    let repeats = frames.iter().filter(|(_, b)| b.timestamp > stopped).count();
    let most = hold.as_secs_f64() * f64::from(RATE) + 5.0;
    assert!(repeats as f64 <= most, "{repeats} repeats in {hold:?}");
}

#[test]
fn the_test_picture_returns_hold_ms_after_the_producer_closes() {
    let vm = Vm::enter();

    for (settings, milliseconds, method) in [
        (&[][..], 1000, Method::Write),
        (&["hold_ms=0"], 0, Method::Write),
        (&["hold_ms=400"], 400, Method::Dmabuf),
    ] {
        let camera = fed_camera(&vm, settings);
        let reader = Reader::with(&camera, RATE, MIN_BUFFERS);
        let mut producer = Producer::new(&vm, &camera, method);
        producer.send(1);
        let hold = Duration::from_millis(milliseconds);
        check_hold(&reader, hold, || drop(producer));
    }
}

#[test]
fn the_hold_also_starts_at_streamoff_and_needs_no_buffer_of_the_producer() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["hold_ms=400"]);
    let reader = Reader::with(&camera, RATE, MIN_BUFFERS);
    let mut queue = Queue::mmap(&open_feed(&camera), 1).unwrap();
    queue.submit(0, &numbered(1), Duration::ZERO).unwrap();
    queue.stream_on().unwrap();

    check_hold(&reader, Duration::from_millis(400), || {
        queue.stream_off().unwrap();
        queue.fill(0);
    });
}

#[test]
fn a_frame_stays_while_its_producer_is_there_or_the_hold_is_for_ever() {
    let vm = Vm::enter();
    let cameras = ["hold_ms=0", FOREVER].map(|hold| fed_camera(&vm, &[hold]));
    let readers = cameras.each_ref().map(Reader::start);
    let [staying, leaving] = cameras.each_ref().map(open_feed);
    write(&staying, &numbered(1));
    write(&leaving, &numbered(1));
    drop(leaving);

    thread::sleep(LONG);
    assert_eq!(readers.map(|reader| reader.fresh()), [Seen::Fed(1); 2]);
}

#[test]
fn the_hold_runs_out_without_a_reader_too() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["hold_ms=100"]);

    write(&open_feed(&camera), &numbered(1));
    thread::sleep(A_WHILE);
    assert_eq!(Reader::start(&camera).next(), Seen::TestPicture);
}

#[test]
fn a_held_frame_keeps_its_format_and_lasts_until_the_next_producers_first() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["hold_ms=86400000"]);
    write(&open_feed(&camera), &numbered(1));
    let reader = Reader::start(&camera);

    set_format(&camera.feed(), GREY, QVGA);
    assert_eq!(reader.fresh(), Seen::Fed(1));
    let mut producer = Producer::new(&vm, &camera, Method::Mmap);
    assert_eq!(reader.fresh(), Seen::Fed(1));

    producer.send(2);
    let frames = reader.until(Seen::Fed(2));
    assert!(frames.iter().all(|(seen, _)| *seen != Seen::TestPicture));
}

#[test]
fn a_producer_that_sends_nothing_does_not_prolong_the_hold_of_the_one_before() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["hold_ms=400"]);
    let reader = Reader::with(&camera, RATE, MIN_BUFFERS);
    let feed = open_feed(&camera);
    write(&feed, &numbered(1));

    let mut silent = None;
    check_hold(&reader, Duration::from_millis(400), || {
        drop(feed);
        let queue = Queue::mmap(&camera.feed(), 2).unwrap();
        silent.insert(queue).stream_on().unwrap();
    });
    drop(reader);
    assert_eq!(Reader::start(&camera).next(), Seen::TestPicture);
}
