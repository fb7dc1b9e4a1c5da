// SPDX-License-Identifier: GPL-2.0

//! The sensor draws its pattern one interval ahead, and only the timing shows it.

use crate::common::*;
use rcam_tests::{
    image::formats::RGB24,
    system::{Camera, Vm},
    uapi::*,
    v4l2::{Interval, Queue},
};
use std::{thread, time::Duration};

const INTERVAL: Duration = Duration::from_millis(200);

#[test]
fn a_control_that_changes_between_two_frames_shows_in_the_second() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare(&camera, RGB24, QVGA);
    video.set_interval(Interval::fps(5)).unwrap();
    let queue = video.stream(MIN_BUFFERS);

    for (hflip, corner) in [(1, [0; 3]), (0, [255; 3])] {
        // The second of these frames has been drawn ahead, and so is the one after it.
        let before = [(); 2].map(|()| queue.skip().sequence)[1];
        thread::sleep(INTERVAL / 2);
        video.set_control(V4L2_CID_HFLIP, hflip).unwrap();

        let buffer = queue.take();
        assert_eq!(buffer.sequence, before + 1);
        assert_eq!(queue.contents(&buffer)[0][..3], corner);
        assert_eq!(queue.frame(&buffer).strip(), before + 1);
        queue.enqueue(buffer.index).unwrap();
    }
}

#[test]
fn only_a_frame_that_finds_its_buffer_late_is_delayed_by_its_drawing() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare(&camera, RGB24, FULL_HD);
    video.set_interval(Interval::fps(5)).unwrap();
    let queue = Queue::mmap(&video, MIN_BUFFERS).unwrap();
    queue.enqueue(0).unwrap();
    queue.enqueue(1).unwrap();
    queue.stream_on().unwrap();

    // The first two frames are drawn ahead. The third's buffer is queued too late for that.
    let [first, second] = [(); 2].map(|()| queue.take());
    thread::sleep(INTERVAL / 2);
    queue.enqueue(first.index).unwrap();
    let third = queue.take();

    assert_eq!([second.sequence, third.sequence], [1, 2]);
    assert_eq!(queue.frame(&third).strip(), 2);
    // No processor writes 6 MB in half a million instructions.
    let drawing = Duration::from_micros(500);
    assert!((second.timestamp - first.timestamp).abs_diff(INTERVAL) < drawing);
    assert!(third.timestamp - second.timestamp > INTERVAL + drawing);
}
