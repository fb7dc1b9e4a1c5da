// SPDX-License-Identifier: GPL-2.0

//! Many frames, and many cameras.

use crate::{
    effort::{amount, figure},
    tiny::{self, LEN, ONE_SIZE},
};
use rcam_tests::{
    image::{noise, number_of, Picture},
    system::{Camera, Task, Vm, CONTIGUOUS, FEED, LOSSLESS, MPLANE},
    v4l2::{Interval, Queue, Video},
};
use std::{thread, time::Duration};

/// The rows of the test picture that are the same in every frame: the bars and the ramp.
const STILL: usize = LEN * 5 / 8;

/// Checks that the frames from 0 to `count` arrive in order, each bit for bit.
fn read_footage(queue: Queue, count: u32) {
    for number in 0..count {
        let frame = queue.next_frame();
        assert_eq!(number_of(frame.bytes()), Some(number));
    }
}

/// Checks that each of `count` frames has the picture at the top, and its own number at the bottom.
fn read_test_picture(queue: Queue, count: u32) {
    let first = queue.next_frame();
    Picture::DEFAULT.check(&first);

    let mut last = first.strip();
    for _ in 1..count {
        let buffer = queue.take();
        let frame = queue.frame(&buffer);
        assert!(
            frame.bytes()[..STILL] == first.bytes()[..STILL],
            "{buffer:?}"
        );
        assert_eq!(frame.strip(), buffer.sequence);
        assert!(buffer.sequence > last, "{buffer:?} after frame {last}");
        last = buffer.sequence;

        queue.enqueue(buffer.index).unwrap();
    }
}

fn feed_by_writing(feed: Video, count: u32) {
    for number in 0..count {
        assert_eq!(feed.write(&noise(number, LEN)), Ok(LEN));
    }
}

/// Overwrites each buffer as soon as it is back, which tears a frame that is still being read.
fn feed_by_streaming(feed: Video, count: u32) {
    let queue = Queue::mmap(&feed, 6).unwrap();
    queue.stream_on().unwrap();
    for number in 0..count {
        let index = match number < queue.count() {
            true => number,
            false => queue.dequeue().unwrap().index,
        };
        let frame = noise(number, LEN);
        queue.submit(index, &frame, Duration::ZERO).unwrap();
    }
}

/// A camera has at most 120 frames a second, so five share the work.
#[test]
fn no_frame_is_torn() {
    let vm = Vm::enter();
    let count = amount(200, 20_000);
    let fed = |mode| Camera::new(&vm, &[ONE_SIZE, FEED, LOSSLESS, "hold_ms=forever", mode]);
    let unfed = |mode| Camera::new(&vm, &[ONE_SIZE, mode]);
    let stream = |camera: &Camera| tiny::prepare(camera.video()).stream(4);

    let fed_cameras = ["dma_quirk=none", CONTIGUOUS, MPLANE].map(fed);
    let other_cameras = ["dma_quirk=none", CONTIGUOUS].map(unfed);
    let methods = [feed_by_streaming, feed_by_streaming, feed_by_writing];

    let mut producers = Vec::new();
    thread::scope(|scope| {
        for (camera, method) in fed_cameras.iter().zip(methods) {
            let (feed, queue) = (tiny::prepare(camera.feed()), stream(camera));
            // A producer whose reader has failed stays blocked, so the scope must not wait for it.
            producers.push(Task::spawn(move || method(feed, count)));
            scope.spawn(move || read_footage(queue, count));
        }
        for queue in other_cameras.iter().map(stream) {
            scope.spawn(move || read_test_picture(queue, count));
        }
    });
    producers.into_iter().for_each(Task::finish);

    let cameras = fed_cameras.len() + other_cameras.len();
    figure("frames, none torn", u64::from(count) * cameras as u64);
}

#[test]
fn many_cameras_stream_at_once() {
    let vm = Vm::enter();
    let (count, rounds) = amount((8, 8), (64, 50));
    let cameras: Vec<_> = (0..count).map(|_| Camera::new(&vm, &[ONE_SIZE])).collect();

    let start = |camera: &Camera| {
        let video = tiny::prepare(camera.video());
        video.set_interval(Interval::fps(5)).unwrap();
        video.stream(4)
    };
    let queues: Vec<_> = cameras.iter().map(start).collect();

    // There are more rounds than buffers, so each camera has to deliver after the last has started.
    for _ in 0..rounds {
        for queue in &queues {
            Picture::DEFAULT.check(&queue.next_frame());
        }
    }
    figure("cameras streaming at once", count);
}
