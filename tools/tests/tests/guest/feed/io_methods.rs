// SPDX-License-Identifier: GPL-2.0

//! The ways in which frames get into the feed.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    image::{formats::*, Picture},
    system::{Task, Vm, CONTIGUOUS, IO_MC, MPLANE},
    uapi::*,
    v4l2::Queue,
    Errno,
};
use std::time::Duration;

/// Feeds until every buffer has been used twice, to a camera in each mode.
fn check_method(method: Method) {
    let vm = Vm::enter();

    for settings in [&[][..], &[IO_MC], &[MPLANE], &[CONTIGUOUS]] {
        let camera = fed_camera(&vm, settings);
        let reader = Reader::start(&camera);
        let mut producer = Producer::new(&vm, &camera, method);
        for number in 0..2 * FEED_BUFFERS {
            producer.send(number);
            reader.until(Seen::Fed(number));
        }
    }
}

#[test]
fn write_whole_frames() {
    check_method(Method::Write);
}

#[test]
fn mmap() {
    check_method(Method::Mmap);
}

#[test]
fn exported_buffers() {
    check_method(Method::Exported);
}

#[test]
fn imported_buffers() {
    check_method(Method::Dmabuf);
}

#[test]
fn a_camera_can_fill_exported_buffers_also_when_their_feed_has_gone() {
    let vm = Vm::enter();
    let (camera, lender) = (fed_camera(&vm, &[]), fed_camera(&vm, &[]));
    let feed = lender.feed();
    set_format(&feed, YUYV, QVGA);
    let exporter = Queue::mmap(&feed, FEED_BUFFERS).unwrap();
    let queue = Queue::dmabuf(&prepare_small(&camera), &exporter).unwrap();
    queue.start().unwrap();

    let buffer = queue.take();
    let frame = queue.frame(&buffer);
    Picture::DEFAULT.check(&frame);
    let through_feed = exporter.map(buffer.index).unwrap()[0].read(frame.bytes().len());
    assert!(through_feed == frame.bytes());

    drop((exporter, feed, lender));
    Picture::DEFAULT.check(&queue.fresh_frame());
}

#[test]
fn another_feed_can_import_exported_buffers() {
    let vm = Vm::enter();
    let (camera, lender) = (fed_camera(&vm, EXACT), fed_camera(&vm, &[]));
    let exporter = Queue::mmap(&open_feed(&lender), FEED_BUFFERS).unwrap();
    let queue = Queue::dmabuf(&open_feed(&camera), &exporter).unwrap();

    queue.submit(0, &numbered(3), Duration::ZERO).unwrap();
    queue.stream_on().unwrap();
    Reader::start(&camera).expect(3..4);
}

#[test]
fn write_takes_frames_in_pieces_of_any_length() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let reader = Reader::start(&camera);
    let feed = open_feed(&camera);
    let len = numbered(0).len();

    for (first, piece) in (0..).step_by(3).zip([7, 4096, len - 1, len + 1, 3 * len]) {
        let bytes: Vec<_> = (first..first + 3).flat_map(numbered).collect();
        let mut rest = &bytes[..];
        while !rest.is_empty() {
            let taken = feed.write(&rest[..piece.min(rest.len())]).unwrap();
            assert_ne!(taken, 0);
            rest = &rest[taken..];
        }
        reader.expect(first..first + 3);
    }
}

#[test]
fn a_frame_that_is_written_in_part_is_never_shown() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let reader = Reader::start(&camera);

    let feed = open_feed(&camera);
    write(&feed, &numbered(0));
    write(&feed, &numbered(99)[1..]);
    reader.expect(0..1);
    reader.expect_silence(A_WHILE);

    drop(feed);
    write(&open_feed(&camera), &numbered(1));
    reader.expect(1..2);
}

#[test]
fn qbuf_then_a_blocking_dqbuf_in_lockstep() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);

    for with_reader in [false, true] {
        let reader = with_reader.then(|| Reader::start(&camera));
        let queue = Queue::mmap(&open_feed(&camera), 1).unwrap();
        queue.stream_on().unwrap();

        let mut queue = Task::spawn(move || {
            for number in 0..20 {
                queue.submit(0, &numbered(number), Duration::ZERO).unwrap();
                let buffer = queue.dequeue().unwrap();
                assert_eq!((buffer.index, buffer.flags & V4L2_BUF_FLAG_ERROR), (0, 0));
            }
            queue
        })
        .finish();

        // The buffer is the producer's again, so what is repeated has to be a copy.
        queue.fill(0);
        let reader = reader.unwrap_or_else(|| Reader::start(&camera));
        reader.until(Seen::Fed(19));
        assert_eq!(reader.fresh(), Seen::Fed(19));
    }
}

#[test]
fn buffers_that_were_queued_before_streamon_wait_for_it() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let reader = Reader::start(&camera);
    let queue = Queue::mmap(&open_feed(&camera), FEED_BUFFERS).unwrap();

    for first in [0, 3] {
        for index in 0..3 {
            let frame = numbered(first + index);
            queue.submit(index, &frame, Duration::ZERO).unwrap();
        }
        reader.expect_silence(A_WHILE);
        queue.stream_on().unwrap();
        reader.expect(first..first + 3);
        queue.stream_off().unwrap();
    }
}

#[test]
fn a_reader_can_use_read_and_its_own_memory() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = open_feed(&camera);
    write(&feed, &numbered(5));

    let video = prepare(&camera, YUYV, TINY);
    let queue = Queue::userptr(&video, 2).unwrap();
    queue.start().unwrap();
    assert_eq!(Seen::in_frame(&queue.next_frame()), Seen::Fed(5));
    drop(queue);
    assert!(video.read(1 << 20) == Ok(numbered(5)));
}

#[test]
fn the_feed_cannot_be_read_nor_the_camera_written() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);

    assert_eq!(camera.feed().read(1), Err(Errno::EINVAL));
    assert_eq!(camera.video().write(&[0]), Err(Errno::EINVAL));
    assert_eq!(Queue::userptr(&camera.feed(), 2).err(), Some(Errno::EINVAL));
}
