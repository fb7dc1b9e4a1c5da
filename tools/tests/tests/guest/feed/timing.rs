// SPDX-License-Identifier: GPL-2.0

//! Which frames a reader gets, as far as that shows on a machine of any speed. The rest is in
//! `stock_only::feed_rates`.

use super::rig::*;
use crate::common::*;
use rcam_tests::{system::Vm, v4l2::Interval};
use std::thread;

/// More frames than any queue could hide.
const MANY: u32 = 100;

#[test]
fn a_producer_never_blocks_without_a_reader_and_a_late_one_starts_at_the_newest_frame() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);

    for method in Method::ALL {
        let producer = Producer::new(&vm, &camera, method);
        let _producer = producer.send_all(0..MANY).finish();
        thread::sleep(A_WHILE);
        assert_eq!(Reader::start(&camera).next(), Seen::Fed(MANY - 1));
    }
}

#[test]
fn a_producer_never_waits_for_a_reader_that_is_stuck() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);

    for method in [Method::Write, Method::Mmap] {
        let reader = Reader::start(&camera);
        let held = [(); MIN_BUFFERS as usize].map(|()| reader.queue.take());
        let producer = Producer::new(&vm, &camera, method);
        let _producer = producer.send_all(0..MANY).finish();

        thread::sleep(A_WHILE);
        reader.queue.enqueue(held[0].index).unwrap();
        assert_eq!(reader.next(), Seen::Fed(MANY - 1));
    }
}

#[test]
fn a_nonblocking_producer_is_never_told_to_try_again() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let _reader = Reader::with(&camera, 5, MIN_BUFFERS);

    for method in [Method::Write, Method::Mmap] {
        let mut producer = Producer::new(&vm, &camera, method);
        producer.feed.set_nonblocking();
        for number in 0..MANY {
            assert_eq!(producer.try_send(&numbered(number)), Ok(()), "{method:?}");
        }
    }
}

#[test]
fn a_flood_is_thinned_to_the_readers_rate_and_the_feeds_interval_paces_nothing() {
    const RATE: u32 = 10;
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let mut producer = Producer::new(&vm, &camera, Method::Write);
    producer.feed.set_interval(Interval::new(1000, 1)).unwrap();
    producer.send(0);

    let start = now();
    let reader = Reader::with(&camera, RATE, MAX_BUFFERS);
    let producer = producer.send_all(1..5 * MANY);
    let frames = reader.until(Seen::Fed(5 * MANY - 1));
    let elapsed = (now() - start).as_secs_f64();
    producer.finish();

    // The first frame comes at once, and the last may be 100 ms early.
    let most = (elapsed + 0.1) * f64::from(RATE) + 1.0;
    assert!(frames.len() as f64 <= most, "{frames:?} in {elapsed} s");
    let numbers = frames.iter().map(|(seen, _)| match seen {
        Seen::Fed(number) => number,
        Seen::TestPicture => panic!("the test picture in {frames:?}"),
    });
    assert!(numbers.is_sorted(), "{frames:?}");
}

#[test]
fn a_frame_repeats_with_new_numbers_and_timestamps_until_the_next() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = open_feed(&camera);
    write(&feed, &numbered(7));

    let mut previous = now();
    let reader = Reader::with(&camera, 60, 10);
    for sequence in 0..10 {
        let (seen, buffer) = reader.next_buffer();
        assert_eq!((seen, buffer.sequence), (Seen::Fed(7), sequence));
        assert!(previous < buffer.timestamp && buffer.timestamp <= now());
        previous = buffer.timestamp;
    }
}
