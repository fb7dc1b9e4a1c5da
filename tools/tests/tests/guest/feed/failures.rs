// SPDX-License-Identifier: GPL-2.0

//! The ways in which virtual cameras commonly fail their users, each with a test that this one
//! does not. The growth of delay is also measured, in `stock_only::feed_rates`.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    image::{formats::*, Picture},
    system::{Camera, Vm, ANY_SIZE, FEED},
    uapi::*,
    v4l2::{Format, Queue, Size},
    Errno,
};
use std::{thread, time::Duration};

#[test]
fn the_camera_is_visible_and_starts_before_any_producer() {
    let vm = Vm::enter();

    for settings in MODES {
        let camera = Camera::new(&vm, &[settings, &[FEED]].concat());
        let video = camera.video();
        assert!(video.has(V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_VIDEO_CAPTURE_MPLANE));
        assert!(!video.has(V4L2_CAP_VIDEO_OUTPUT | V4L2_CAP_VIDEO_OUTPUT_MPLANE));
        check_works(&camera);

        // Nor does a producer that has yet to feed a frame change that.
        let _idle = Producer::new(&vm, &camera, Method::Mmap);
        check_works(&camera);
    }
}

#[test]
fn it_still_works_after_the_producer_restarts() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["hold_ms=0"]);
    let reader = Reader::start(&camera);

    for (number, method) in (0..).zip(Method::ALL.repeat(2)) {
        let mut producer = Producer::new(&vm, &camera, method);
        producer.send(number);
        reader.until(Seen::Fed(number));
        drop(producer);
        reader.until(Seen::TestPicture);
    }
}

#[test]
fn it_still_works_after_the_reader_restarts() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let mut producer = Producer::new(&vm, &camera, Method::Mmap);

    for number in 0..2 * FEED_BUFFERS {
        let reader = Reader::start(&camera);
        producer.send(number);
        reader.until(Seen::Fed(number));
    }
}

#[test]
fn a_second_producer_is_busy_and_does_not_garble_the_first() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["hold_ms=0"]);

    for method in Method::ALL {
        let mut first = Producer::new(&vm, &camera, method);
        let format = first.feed.format();
        first.send(1);
        let reader = Reader::start(&camera);

        let second = camera.feed();
        let other_format = Format::new(GREY.fourcc, QVGA);
        let errors = [
            second.set_format(&other_format).err(),
            second.request_buffers(V4L2_MEMORY_MMAP, 2).err(),
            second.request_buffers(V4L2_MEMORY_MMAP, 0).err(),
            second.write(&numbered(99)).err(),
            second.ioctl(VIDIOC_STREAMOFF, second.buffer_type()).err(),
        ];
        assert_eq!(errors, [Some(Errno::EBUSY); 5], "{method:?}");
        assert_eq!(second.try_format(&other_format).size, QVGA);
        drop(second);

        assert_eq!(first.feed.format(), format);
        assert_eq!(reader.fresh(), Seen::Fed(1), "{method:?}");
        first.send(2);
        for (seen, _) in reader.until(Seen::Fed(2)) {
            assert!(matches!(seen, Seen::Fed(1 | 2)), "{seen:?}");
        }
    }
}

#[test]
fn bytesused_is_not_rounded_up_to_a_page() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED, ANY_SIZE]);

    for (format, len) in [(YUYV, 6800), (YUV420, 5100), (RGB24, 10200)] {
        let size = Size::new(100, 34);
        let feed = camera.feed();
        assert_eq!(frame_len(&set_format(&feed, format, size)), len);
        write(&feed, &noise(1, len));

        let queue = prepare(&camera, format, size).stream(2);
        assert_eq!(queue.take().planes[0].bytesused as usize, len);
    }
}

#[test]
fn odd_widths_that_are_granted_can_be_read() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED, ANY_SIZE]);

    // The reader asks for the producer's size, and takes what its format allows.
    for format in [YUYV, YUV420, NV12, GREY, RGB24] {
        let (_feed, chart) = feed_chart(&camera, format, ODD);
        let video = camera.video();
        video.set_format(&Format::new(format.fourcc, ODD)).unwrap();
        chart.check(&video.capture());
    }
}

#[test]
fn changing_producers_does_not_kill_the_reader() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let video = prepare(&camera, NV12, SMALL);
    let (format, queue) = (video.format(), video.stream(2));
    Picture::DEFAULT.check(&queue.next_frame());

    for (fed, size) in [
        (NV12, SMALL),
        (RGB24, Size::new(200, 80)),
        (GREY, ODD),
        (UYVY, Size::new(60, 90)),
    ] {
        let (_feed, chart) = feed_chart(&camera, fed, size);
        chart.check(&queue.fresh_frame());
        assert_eq!(video.format(), format);
    }
}

#[test]
fn a_reader_that_asks_for_another_size_gets_no_skewed_picture() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED, ANY_SIZE]);
    let (_feed, chart) = feed_chart(&camera, YUYV, SMALL);

    // The last has as many bytes as the fed frame.
    for (width, height) in [(130, 96), (126, 96), (128, 98), (256, 192), (96, 128)] {
        chart.check(&prepare(&camera, YUYV, Size::new(width, height)).capture());
    }
}

#[test]
fn delay_does_not_grow_after_each_pause_of_the_producer() {
    const BURST: u32 = 20;
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let reader = Reader::with(&camera, 10, MAX_BUFFERS);
    let mut producer = Producer::new(&vm, &camera, Method::Write);

    // After a pause, a producer that keeps to a clock catches up in a burst.
    for round in 1..=3 {
        thread::sleep(A_WHILE);
        producer = producer
            .send_all((round - 1) * BURST..round * BURST)
            .finish();
        let caught_up = now();

        let frames = reader.until(Seen::Fed(round * BURST - 1));
        let late = frames.iter().filter(|(_, b)| b.timestamp > caught_up);
        // One frame under way, those of 100 ms, and the newest.
        assert!(late.count() <= 4, "{frames:?}");
    }
}

#[test]
fn the_producers_timestamps_do_not_leak_through() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let reader = Reader::start(&camera);
    let queue = Queue::mmap(&open_feed(&camera), FEED_BUFFERS).unwrap();
    queue.stream_on().unwrap();

    for (number, seconds) in (0..).zip([0, 1_000_000, 2, 1, 1]) {
        let before = now();
        let timestamp = Duration::from_secs(seconds);
        queue.submit(number, &numbered(number), timestamp).unwrap();

        let (seen, buffer) = reader.next_buffer();
        assert_eq!((seen, buffer.sequence), (Seen::Fed(number), number));
        assert!((before..=now()).contains(&buffer.timestamp), "{buffer:?}");
        assert_eq!(
            buffer.flags & V4L2_BUF_FLAG_TIMESTAMP_MASK,
            V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC
        );
    }
}

#[test]
fn a_buffer_does_not_change_while_the_reader_holds_it() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);

    for method in Method::ALL {
        let mut producer = Producer::new(&vm, &camera, method);
        producer.send(0);
        let reader = Reader::start(&camera);
        let held = reader.queue.take();

        let _producer = producer.send_all(1..2 * MAX_BUFFERS + 1).finish();
        reader.until(Seen::Fed(2 * MAX_BUFFERS));
        assert_eq!(Seen::in_frame(&reader.queue.frame(&held)), Seen::Fed(0));
    }
}

#[test]
fn closing_one_opener_does_not_stop_anothers_stream() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["hold_ms=0"]);

    for method in [Method::Write, Method::Mmap] {
        let earlier = (open_feed(&camera), camera.video());
        let mut producer = Producer::new(&vm, &camera, method);
        producer.send(1);
        let reader = Reader::start(&camera);

        drop((earlier, camera.feed(), camera.video(), camera.sensor()));
        assert_eq!(reader.fresh(), Seen::Fed(1), "{method:?}");
        producer.send(2);
        reader.until(Seen::Fed(2));
    }
}
