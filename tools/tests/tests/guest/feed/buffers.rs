// SPDX-License-Identifier: GPL-2.0

//! The feed's buffers: how many, whose, and what a new one holds.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    image::formats::*,
    system::{Camera, Vm, CONTIGUOUS},
    uapi::*,
    v4l2::{Format, Queue, Video},
    Errno,
};
use std::time::Duration;

#[test]
fn there_are_as_many_as_are_asked_for_from_2_to_32() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = open_feed(&camera);

    for (asked, granted) in [(1, 2), (2, 2), (5, 5), (7, 7), (32, 32), (256, 32), (0, 0)] {
        let answer = feed.request_buffers(V4L2_MEMORY_MMAP, asked);
        assert_eq!(answer.map(|answer| answer.count), Ok(granted));
    }
}

#[test]
fn a_frame_with_too_few_bytes_is_refused() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let reader = Reader::start(&camera);
    let queue = Queue::mmap(&open_feed(&camera), 1).unwrap();
    queue.stream_on().unwrap();

    let short = &numbered(99)[1..];
    let error = queue.submit(0, short, Duration::ZERO).err();
    assert_eq!(error, Some(Errno::EINVAL));
    queue.submit(0, &numbered(0), Duration::ZERO).unwrap();
    reader.expect(0..1);
}

#[test]
fn an_imported_buffer_that_is_too_small_is_refused() {
    let vm = Vm::enter();
    let (camera, lender) = (fed_camera(&vm, &[]), fed_camera(&vm, &[]));
    let exporter = Queue::mmap(&prepare(&lender, GREY, TINY), FEED_BUFFERS).unwrap();

    let queue = Queue::dmabuf(&open_feed(&camera), &exporter).unwrap();
    let error = queue.submit(0, &[1], Duration::ZERO).err();
    assert_eq!(error, Some(Errno::EINVAL));
}

#[test]
fn a_buffer_is_flagged_as_mapped_from_mmap_to_the_last_munmap() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let queue = Queue::bare(&open_feed(&camera), V4L2_MEMORY_MMAP, 2).unwrap();
    let mapped =
        || [0, 1].map(|index| queue.query(index).unwrap().flags & V4L2_BUF_FLAG_MAPPED != 0);
    assert_eq!(mapped(), [false, false]);

    let [first, second] = [(); 2].map(|()| queue.map(1).unwrap());
    assert_eq!(mapped(), [false, true]);
    drop(first);
    assert_eq!(mapped(), [false, true]);
    drop(second);
    assert_eq!(mapped(), [false, false]);
}

#[test]
fn having_buffers_makes_a_file_the_producer_until_it_frees_them() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let (owner, other) = (open_feed(&camera), camera.feed());
    let request = Format::new(GREY.fourcc, QVGA);

    let queue = Queue::mmap(&owner, 1).unwrap();
    assert_eq!(other.set_format(&request), Err(Errno::EBUSY));
    assert_eq!(other.write(&numbered(0)), Err(Errno::EBUSY));
    assert_eq!(owner.set_format(&request), Err(Errno::EBUSY));
    assert_eq!(owner.write(&numbered(0)), Err(Errno::EBUSY));

    drop(queue);
    set_format(&other, YUYV, TINY);
    write(&other, &numbered(1));
    assert_eq!(Reader::start(&camera).next(), Seen::Fed(1));
}

#[test]
fn of_two_that_set_a_format_the_first_to_write_gets_its_own() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let (early, late) = (open_feed(&camera), camera.feed());
    let format = early.format();
    let other = set_format(&late, GREY, QVGA);

    write(&early, &numbered(1));
    assert_eq!(late.write(&noise(2, frame_len(&other))), Err(Errno::EBUSY));
    assert_eq!(early.format(), format);
    assert_eq!(Reader::start(&camera).next(), Seen::Fed(1));
}

/// Allocates buffers, checks that they are blank, and leaves them dirty for the next.
#[track_caller]
fn check_blank(video: &Video) {
    let mut queue = Queue::mmap(video, 8).unwrap();
    queue.create(2, &video.format()).unwrap();
    for index in 0..queue.count() {
        let contents = queue.contents(&queue.query(index).unwrap()).concat();
        assert!(contents.iter().all(|&byte| byte == 0), "buffer {index}");
    }
    queue.fill(0xa5);
}

#[test]
fn a_new_buffer_holds_only_zeroes() {
    let vm = Vm::enter();
    let cameras = [&[][..], &[CONTIGUOUS]].map(|settings| fed_camera(&vm, settings));

    for camera in cameras.iter().chain(&cameras) {
        let producer = Producer::new(&vm, camera, Method::Write);
        let reader = Reader::start(camera);
        let producer = producer.send_all(0..10).finish();
        reader.until(Seen::Fed(9));
        drop((producer, reader));

        check_blank(&open_feed(camera));
        check_blank(&prepare(camera, YUYV, TINY));
    }
}

#[test]
fn a_new_buffer_that_is_fed_unfilled_shows_zeroes() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    check_blank(&open_feed(&camera));

    let queue = Queue::mmap(&open_feed(&camera), 1).unwrap();
    // To videobuf2, no `bytesused` means the whole buffer.
    queue.enqueue(0).unwrap();
    queue.stream_on().unwrap();

    let frame = prepare(&camera, YUYV, TINY).capture();
    assert!(frame.bytes().iter().all(|&byte| byte == 0));
}

#[test]
fn a_camera_never_shows_the_frames_of_another() {
    let vm = Vm::enter();
    let feed_one = |camera: &Camera, number| write(&open_feed(camera), &numbered(number));
    let [first, second] = [(); 2].map(|()| fed_camera(&vm, &[FOREVER]));

    feed_one(&first, 1);
    assert_eq!(Reader::start(&second).next(), Seen::TestPicture);
    feed_one(&second, 2);
    assert_eq!(Reader::start(&first).next(), Seen::Fed(1));
    assert_eq!(Reader::start(&second).next(), Seen::Fed(2));

    drop(first);
    let successor = fed_camera(&vm, &[FOREVER]);
    assert_eq!(Reader::start(&successor).next(), Seen::TestPicture);
}

#[test]
fn those_that_are_finished_during_streamon_come_back_in_order() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let queue = Queue::mmap(&open_feed(&camera), FEED_BUFFERS).unwrap();
    let order = [4, 1, 5, 0, 3, 2];
    for index in order {
        queue.submit(index, &numbered(0), Duration::ZERO).unwrap();
    }

    // With no reader, each frame takes the place of the one before it.
    queue.stream_on().unwrap();
    for (sequence, index) in (0..5).zip(order) {
        let buffer = queue.dequeue().unwrap();
        assert_eq!((buffer.sequence, buffer.index), (sequence, index));
    }
}
