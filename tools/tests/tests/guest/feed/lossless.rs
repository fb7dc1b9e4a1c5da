// SPDX-License-Identifier: GPL-2.0

//! The mode in which each fed frame is delivered exactly once.

use super::rig::*;
use crate::common::*;
use nix::poll::PollFlags;
use rcam_tests::{
    image::formats::*,
    system::{wait_for, Task, Vm, CONTIGUOUS, IO_MC, LOSSLESS, MPLANE, PATIENCE},
    uapi::*,
    v4l2::Queue,
    Errno,
};
use std::{thread, time::Duration};

/// More frames than the buffers of both sides hold.
const FRAMES: u32 = 40;

#[test]
fn with_the_producer_first_it_waits_and_each_frame_arrives_once() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);

    for method in Method::ALL {
        let producer = Producer::new(&vm, &camera, method).send_all(0..FRAMES);
        producer.wait_until_blocked();

        let reader = Reader::start(&camera);
        reader.expect(0..FRAMES);
        drop(producer.finish());
        reader.expect_silence(A_WHILE);
    }
}

#[test]
fn with_the_reader_first_it_waits_and_each_frame_arrives_once() {
    let vm = Vm::enter();

    for settings in [&[][..], &[IO_MC], &[MPLANE], &[CONTIGUOUS]] {
        let camera = fed_camera(&vm, &[EXACT, settings].concat());
        let reader = Reader::start(&camera);
        reader.expect_silence(A_WHILE);

        let producer = Producer::new(&vm, &camera, Method::Write).send_all(0..FRAMES);
        for number in 0..FRAMES {
            let (seen, buffer) = reader.next_buffer();
            assert_eq!((seen, buffer.sequence), (Seen::Fed(number), number));
        }
        producer.finish();
    }
}

#[test]
fn a_slow_reader_with_one_buffer_misses_nothing() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let queue = Queue::mmap(&prepare(&camera, YUYV, TINY), 1).unwrap();
    queue.stream_on().unwrap();
    let producer = Producer::new(&vm, &camera, Method::Mmap).send_all(0..12);

    for number in 0..12 {
        // Every third pause is longer than a frame would wait in the ordinary mode.
        thread::sleep(Duration::from_millis([150, 20, 0][number as usize % 3]));
        queue.enqueue(0).unwrap();
        let frame = queue.frame(&queue.take());
        assert_eq!(Seen::in_frame(&frame), Seen::Fed(number));
        assert_eq!(frame.sequence(), Some(number));
    }
    producer.finish();
}

#[test]
fn a_producer_in_lockstep_loses_nothing() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let queue = Queue::mmap(&open_feed(&camera), 1).unwrap();
    queue.stream_on().unwrap();

    let producer = Task::spawn(move || {
        for number in 0..FRAMES {
            queue.submit(0, &numbered(number), Duration::ZERO).unwrap();
            queue.dequeue().unwrap();
        }
    });
    producer.wait_until_blocked();
    Reader::start(&camera).expect(0..FRAMES);
    producer.finish();
}

#[test]
fn timestamps_are_an_interval_apart_also_after_a_wait_and_around_the_test_picture() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[LOSSLESS, "hold_ms=0"]);
    let producer = Producer::new(&vm, &camera, Method::Write).send_all(0..16);
    producer.wait_until_blocked();

    let reader = Reader::with(&camera, 25, MIN_BUFFERS);
    let mut frames = reader.until(Seen::Fed(1));
    // The reader's buffers fill, and frames wait for them.
    thread::sleep(A_WHILE);
    frames.extend(reader.until(Seen::Fed(14)));
    drop(producer.finish());
    frames.extend(reader.until(Seen::TestPicture));
    frames.extend((0..3).map(|_| reader.next_buffer()));

    let times = Vec::from_iter(frames.iter().map(|(_, buffer)| buffer.timestamp));
    let mut intervals = Vec::from_iter(times.windows(2).map(|it| it[1] - it[0]));
    intervals.sort();
    let period = Duration::from_millis(40);
    assert!(intervals[0] >= period, "{intervals:?}");
    // That costs next to no rate.
    assert!(
        intervals[intervals.len() / 2] < period * 21 / 20,
        "{intervals:?}"
    );
}

#[test]
fn a_nonblocking_producer_is_told_when_to_try_again() {
    let vm = Vm::enter();

    for method in [Method::Write, Method::Mmap] {
        let camera = fed_camera(&vm, EXACT);
        let mut producer = Producer::new(&vm, &camera, method);
        let feed = producer.feed.clone();
        feed.set_nonblocking();
        let refusal = (0..FRAMES).find_map(|n| Some((n, producer.try_send(&numbered(n)).err()?)));
        let (taken, error) = refusal.expect("a refusal");
        assert_eq!(error, Errno::EAGAIN);
        assert_eq!(feed.poll(PollFlags::POLLOUT, A_WHILE), PollFlags::empty());

        let reader = Reader::start(&camera);
        assert_eq!(feed.poll(PollFlags::POLLOUT, PATIENCE), PollFlags::POLLOUT);
        producer.send(taken);
        reader.expect(0..taken + 1);
    }
}

#[test]
fn frames_that_wait_when_their_producer_closes_are_kept_in_order() {
    let vm = Vm::enter();
    // A hold time that has run out takes nothing away.
    let camera = fed_camera(&vm, &[LOSSLESS, "hold_ms=0"]);

    for (first, method) in (0..).step_by(3).zip(Method::ALL) {
        let producer = Producer::new(&vm, &camera, method);
        producer.send_all(first..first + 3).finish();
    }
    let reader = Reader::start(&camera);
    reader.expect(0..12);
    assert_eq!(reader.next(), Seen::TestPicture);
}

#[test]
fn kept_frames_have_their_own_format_and_memory() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);

    let mut queue = Queue::mmap(&open_feed(&camera), 1).unwrap();
    queue.submit(0, &numbered(0), Duration::ZERO).unwrap();
    queue.stream_on().unwrap();
    queue.stream_off().unwrap();
    queue.fill(0);
    drop(queue);
    let (_, chart) = feed_chart(&camera, RGB24, ODD);
    write(&open_feed(&camera), &numbered(1));

    let reader = Reader::start(&camera);
    reader.expect(0..1);
    chart.check(&reader.queue.next_frame());
    reader.expect(1..2);
}

#[test]
fn while_32_frames_are_kept_a_new_producer_is_refused() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    for number in 0..32 {
        write(&open_feed(&camera), &numbered(number));
    }

    assert_eq!(open_feed(&camera).write(&numbered(99)), Err(Errno::ENOBUFS));
    let streaming = Queue::mmap(&open_feed(&camera), 1).and_then(|queue| queue.stream_on());
    assert_eq!(streaming, Err(Errno::ENOBUFS));

    let reader = Reader::start(&camera);
    reader.expect(0..32);
    write(&open_feed(&camera), &numbered(32));
    reader.expect(32..33);
}

#[test]
fn a_silence_longer_than_the_stall_watchdog_is_no_error() {
    let vm = Vm::enter();
    let cameras = [EXACT, &[LOSSLESS, "hold_ms=0"]].map(|settings| fed_camera(&vm, settings));
    // The first has never had a producer, and the second has one that pauses.
    let feeds = cameras.each_ref().map(open_feed);
    write(&feeds[1], &numbered(0));
    let readers = cameras.each_ref().map(Reader::start);
    readers[1].expect(0..1);

    readers[0].expect_silence(Duration::from_millis(4500));
    for (feed, reader) in feeds.iter().zip(&readers) {
        reader.expect_silence(Duration::ZERO);
        write(feed, &numbered(1));
        reader.expect(1..2);
    }
}

#[test]
fn with_a_hold_time_the_test_picture_comes_before_and_after_a_silence() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[LOSSLESS, "hold_ms=500"]);
    let reader = Reader::start(&camera);
    assert_eq!(reader.next(), Seen::TestPicture);

    let producer = Producer::new(&vm, &camera, Method::Write).send_all(0..10);
    let frames = reader.until(Seen::Fed(0));
    let before = &frames[..frames.len() - 1];
    assert!(before.iter().all(|(seen, _)| *seen == Seen::TestPicture));
    reader.expect(1..10);

    let producer = producer.finish();
    let stopping = now();
    drop(producer);
    let (seen, buffer) = reader.next_buffer();
    assert_eq!(seen, Seen::TestPicture);
    assert!(buffer.timestamp >= stopping + Duration::from_millis(500));
}

#[test]
fn a_reader_that_stops_loses_only_the_frames_in_its_buffers() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let producer = Producer::new(&vm, &camera, Method::Write).send_all(0..FRAMES);

    let reader = Reader::start(&camera);
    wait_for("the buffers to fill", || {
        let last = reader.queue.query(MIN_BUFFERS - 1).unwrap();
        (last.flags & V4L2_BUF_FLAG_DONE != 0).then_some(())
    });
    drop(reader);

    Reader::start(&camera).expect(MIN_BUFFERS..FRAMES);
    producer.finish();
}
