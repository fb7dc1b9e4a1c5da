// SPDX-License-Identifier: GPL-2.0

//! A producer beside a sensor that is in the middle of a slow frame.
//!
//! The frame takes many more instructions than all that the producer does. On the steady clock, a
//! frame that ends before the producer does is therefore one that the producer has waited for.

use super::rig::*;
use crate::common::*;
use nix::poll::PollFlags;
use rcam_tests::{
    image::formats::RGB24,
    system::{Camera, Vm, FEED, PATIENCE},
    uapi::*,
    v4l2::{Mapping, Queue, Size, Video},
};
use std::{
    thread,
    time::{Duration, Instant},
};

/// The reader's size.
const FRAME: Size = Size::new(2560, 1440);
/// The size of the footage, which has the shape of [`FRAME`] and so fills the frame.
const FOOTAGE: Size = Size::new(64, 36);
const LEN: usize = (FOOTAGE.width * FOOTAGE.height * 3) as usize;

/// The frame that the sensor draws, and all that come after it.
const WHITE: [u8; LEN] = [0xff; LEN];
const DARK: [u8; LEN] = [0x20; LEN];

const CYCLES: u32 = 12;

/// A reader of one large, scaled frame.
struct SlowReader {
    video: Video,
    queue: Queue,
    memory: Mapping,
}

impl SlowReader {
    fn new(camera: &Camera) -> Self {
        let video = camera.video();
        let format = set_format(&video, RGB24, FRAME);
        let mut queue = Queue::mmap(&video, 0).unwrap();
        queue.create(1, &format).unwrap();
        let memory = queue.map(0).unwrap().remove(0);
        Self {
            video,
            queue,
            memory,
        }
    }

    /// Starts the stream, and returns once the sensor has drawn the first pixel.
    fn begin_frame(&self) {
        self.queue.start().unwrap();
        let start = Instant::now();
        while self.memory.read_word(0) == 0 {
            assert!(start.elapsed() < PATIENCE, "the frame does not begin");
            // The steps of `wait_for` could miss a whole frame on a fast machine.
            thread::sleep(Duration::from_micros(500));
        }
    }

    /// Checks that the frame has not ended by the time of `what`.
    #[track_caller]
    fn check_under_way(&self, what: &str) {
        let happened = self.video.poll(PollFlags::POLLIN, Duration::ZERO);
        assert!(happened.is_empty(), "{what} has waited for the frame");
    }

    /// Waits for the frame, and checks that all its rows are from [`WHITE`].
    #[track_caller]
    fn check_frame(&self) {
        self.video.poll(PollFlags::POLLIN, 10 * PATIENCE);
        self.queue.take();
        let stride = FRAME.width as usize * 3;
        for row in 0..FRAME.height as usize {
            let ends = [0, stride - 4].map(|offset| self.memory.read_word(row * stride + offset));
            assert_eq!(ends, [u32::MAX; 2], "row {row}");
        }
    }
}

/// Runs `produce`, which feeds [`WHITE`], begins the frame and goes on, and then checks the frame.
#[track_caller]
fn check(produce: impl FnOnce(Video, &SlowReader)) {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED]);
    let (feed, reader) = (camera.feed(), SlowReader::new(&camera));
    set_format(&feed, RGB24, FOOTAGE);

    produce(feed, &reader);
    reader.check_frame();
}

/// Feeds [`WHITE`] from the first buffer, and begins the frame.
fn begin(feed: &Video, reader: &SlowReader) -> Queue {
    let queue = Queue::mmap(feed, 2).unwrap();
    queue.submit(0, &WHITE, Duration::ZERO).unwrap();
    queue.stream_on().unwrap();
    reader.begin_frame();
    queue
}

/// Keeps `count` buffers queued, and overwrites each that comes back.
fn cycle(feed: Video, reader: &SlowReader, count: u32) {
    let queue = begin(&feed, reader);
    for index in 1..count {
        queue.submit(index, &DARK, Duration::ZERO).unwrap();
    }
    for _ in 0..CYCLES {
        let buffer = queue.dequeue().unwrap();
        reader.check_under_way("DQBUF");
        assert_eq!(buffer.flags & V4L2_BUF_FLAG_ERROR, 0);
        queue.submit(buffer.index, &DARK, Duration::ZERO).unwrap();
    }
    drop((queue, feed));
    reader.check_under_way("stopping");
}

#[test]
fn a_producer_with_two_buffers_does_not_wait() {
    check(|feed, reader| cycle(feed, reader, 2));
}

#[test]
fn a_producer_with_one_buffer_does_not_wait() {
    check(|feed, reader| cycle(feed, reader, 1));
}

#[test]
fn a_nonblocking_producer_neither_waits_nor_is_told_to_try_again() {
    for count in [2, 1] {
        check(move |feed, reader| {
            feed.set_nonblocking();
            cycle(feed, reader, count);
        });
    }
}

#[test]
fn write_does_not_wait() {
    check(|feed, reader| {
        write(&feed, &WHITE);
        reader.begin_frame();
        for _ in 0..CYCLES {
            write(&feed, &DARK);
            reader.check_under_way("write()");
        }
        drop(feed);
        reader.check_under_way("close()");
    });
}

#[test]
fn streamoff_does_not_wait_for_the_buffer_that_is_being_drawn() {
    check(|feed, reader| {
        let mut queue = begin(&feed, reader);
        queue.stream_off().unwrap();
        reader.check_under_way("STREAMOFF");
        queue.fill(DARK[0]);
    });
}

#[test]
fn close_does_not_wait_for_the_buffer_that_is_being_drawn() {
    check(|feed, reader| {
        let queue = begin(&feed, reader);
        // Unlike a mapping of the node, a DMA-BUF does not keep the file open.
        let exported = queue.map_exported(0).unwrap();
        queue.abandon();
        drop(feed);
        reader.check_under_way("close()");
        exported[0].write(&DARK);
    });
}
