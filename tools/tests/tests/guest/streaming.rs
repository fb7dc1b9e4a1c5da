// SPDX-License-Identifier: GPL-2.0

//! Starting and stopping a stream, and what the driver says of each frame.

use crate::common::*;
use nix::{poll::PollFlags, time::ClockId};
use rcam_tests::{
    image::Picture,
    system::{Camera, Vm},
    uapi::*,
    v4l2::{Event, Node, Queue},
    Errno,
};
use std::{array, time::Duration};

/// Waits until the sensor has begun the frame with this number.
fn wait_for_frame(node: &Node, number: u32) {
    node.subscribe(V4L2_EVENT_FRAME_SYNC, 0, 0).unwrap();
    while !matches!(node.next_event(), Event::FrameSync(begun) if begun >= number) {}
}

#[test]
fn each_stream_counts_from_0_and_skips_nothing_while_it_has_buffers() {
    let vm = Vm::enter();

    for settings in MODES {
        let camera = Camera::new(&vm, settings);
        let queue = Queue::mmap(&prepare_small(&camera), 8).unwrap();

        for _ in 0..2 {
            queue.start().unwrap();
            for number in 0..8 {
                let buffer = queue.take();
                assert_eq!((buffer.index, buffer.sequence), (number, number));
                assert_eq!(buffer.field, V4L2_FIELD_NONE);
                assert_eq!(queue.frame(&buffer).strip(), number);
            }
            queue.stream_off().unwrap();
        }
    }
}

#[test]
fn frames_that_found_no_buffer_leave_a_gap_in_the_sequence() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    let queue = video.stream(MIN_BUFFERS);
    let held = [(); MIN_BUFFERS as usize].map(|()| queue.take());

    wait_for_frame(&video, 11);
    queue.enqueue(held[0].index).unwrap();
    let buffer = queue.take();
    assert!(buffer.sequence >= 10, "{buffer:?}");
    Picture::DEFAULT.check(&queue.frame(&buffer));
}

#[test]
fn a_buffer_does_not_change_while_the_program_holds_it() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let queue = prepare_small(&camera).stream(3);
    let held = queue.take();
    let before = queue.contents(&held);

    queue.fresh_frame();
    assert!(queue.contents(&held) == before);
}

#[test]
fn timestamps_rise_on_the_monotonic_clock() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let now = || Duration::from(ClockId::CLOCK_MONOTONIC.now().unwrap());
    let video = prepare_small(&camera);

    let mut previous = now();
    let queue = video.stream(4);
    for _ in 0..16 {
        let buffer = queue.skip();
        assert!(previous < buffer.timestamp && buffer.timestamp <= now());
        assert_eq!(
            buffer.flags & (V4L2_BUF_FLAG_TIMESTAMP_MASK | V4L2_BUF_FLAG_TSTAMP_SRC_MASK),
            V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC | V4L2_BUF_FLAG_TSTAMP_SRC_EOF
        );
        previous = buffer.timestamp;
    }
}

#[test]
fn poll_and_a_nonblocking_dqbuf_tell_when_there_is_no_frame() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    video.set_nonblocking();
    let queue = Queue::mmap(&video, 4).unwrap();
    let poll = || video.poll(PollFlags::POLLIN, Duration::ZERO);

    assert_eq!(poll(), PollFlags::POLLERR);
    assert_eq!(queue.dequeue().err(), Some(Errno::EINVAL));

    queue.start().unwrap();
    let _held = Vec::from_iter((0..queue.count()).map(|_| queue.take()));
    assert_eq!(poll(), PollFlags::empty());
    assert_eq!(queue.dequeue().err(), Some(Errno::EAGAIN));
}

#[test]
fn streamoff_gives_back_every_buffer_at_any_moment() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let queue = Queue::mmap(&prepare_small(&camera), 4).unwrap();

    for round in 0..30 {
        queue.start().unwrap();
        for _ in 0..round % 3 {
            queue.skip();
        }
        queue.stream_off().unwrap();

        let states: [_; 4] = array::from_fn(|index| {
            queue.query(index as u32).unwrap().flags & (V4L2_BUF_FLAG_QUEUED | V4L2_BUF_FLAG_DONE)
        });
        assert_eq!(states, [0; 4]);
    }
    queue.start().unwrap();
    Picture::DEFAULT.check(&queue.next_frame());
}

#[test]
fn closing_the_file_stops_its_stream() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let reader = prepare_small(&camera);
    reader.request_buffers(V4L2_MEMORY_MMAP, 2).unwrap();
    reader.ioctl(VIDIOC_STREAMON, reader.buffer_type()).unwrap();

    drop(reader);
    check_works(&camera);
}

#[test]
fn cameras_stream_side_by_side_each_with_its_own_settings() {
    let vm = Vm::enter();
    let cameras = [Camera::new(&vm, &[]), Camera::new(&vm, &[])];
    let videos = cameras.each_ref().map(prepare_small);
    videos[1].set_control(V4L2_CID_HFLIP, 1).unwrap();
    let [plain, flipped] = videos.map(|video| video.stream(2));
    let mirror_image = Picture {
        hflip: true,
        ..Picture::DEFAULT
    };

    Picture::DEFAULT.check(&plain.fresh_frame());
    mirror_image.check(&flipped.fresh_frame());
    drop(plain);
    mirror_image.check(&flipped.fresh_frame());
}

#[test]
fn a_refused_read_leaves_the_stream_to_its_owner() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare_small(&camera);
    let queue = video.stream(MIN_BUFFERS);

    assert_eq!(video.read(1), Err(Errno::EBUSY));
    let other = camera.video();
    assert_eq!(
        other.ioctl(VIDIOC_STREAMOFF, other.buffer_type()),
        Err(Errno::EBUSY)
    );
    drop(other);
    Picture::DEFAULT.check(&queue.fresh_frame());
}
