// SPDX-License-Identifier: GPL-2.0

//! H.264 and HEVC. That real streams decode is checked in `stock_only::feed_codecs`.

use super::{codec::*, rig::*};
use crate::common::*;
use nix::poll::PollFlags;
use rcam_tests::{
    image::formats::YUYV,
    system::{wait_for, Vm, LOSSLESS},
    uapi::*,
    v4l2::{Queue, Video},
};
use std::{thread, time::Duration};

/// Longer than the time after which other streams count as stalled.
const BEYOND_A_STALL: Duration = Duration::from_secs(5);

const SLOWEST: u32 = 5;

#[track_caller]
fn expect_silence(video: &Video, time: Duration) {
    assert_eq!(video.poll(PollFlags::POLLIN, time), PollFlags::empty());
}

/// Waits for a frame, and returns it with its `sequence`.
#[track_caller]
fn next_numbered(queue: &Queue) -> (Vec<u8>, u32) {
    let buffer = queue.take_any();
    let mut bytes = queue.contents(&buffer).remove(0);
    bytes.truncate(buffer.planes[0].bytesused as usize);
    queue.enqueue(buffer.index).unwrap();
    (bytes, buffer.sequence)
}

/// Waits until a reader that dequeues nothing has all its buffers filled.
fn wait_until_full(queue: &Queue) {
    wait_for("the buffers to fill", || {
        let mut all = (0..queue.count()).map(|index| queue.query(index).unwrap());
        all.all(|it| it.flags & V4L2_BUF_FLAG_DONE != 0)
            .then_some(())
    });
}

#[test]
fn a_stream_is_neither_thinned_nor_repeated() {
    let vm = Vm::enter();

    for codec in CODECS {
        let camera = fed_camera(&vm, &[WITH_CODECS]);
        let (video, queue) = codec.read(&camera, SLOWEST);
        let feed = codec.open_feed(&camera);
        // That is far more than both sides have buffers, and nobody is reading yet.
        codec.write(&feed, 0..60);

        codec.expect(&queue, 0..60);
        expect_silence(&video, 2 * A_WHILE);
    }
}

#[test]
fn each_new_reader_starts_at_the_last_key_frame_with_the_parameter_sets() {
    let vm = Vm::enter();

    for codec in CODECS {
        let camera = fed_camera(&vm, &[WITH_CODECS]);
        let feed = codec.open_feed(&camera);
        codec.write(&feed, 0..23);

        for end in 23..26 {
            let (_video, queue) = codec.read(&camera, SLOWEST);
            codec.write(&feed, end..end + 1);
            assert!(next_numbered(&queue) == (codec.opening(20), 0));
            codec.expect(&queue, 21..end + 1);
        }
    }
}

#[test]
fn one_that_follows_a_stalled_reader_does_so_too() {
    let vm = Vm::enter();
    let (codec, camera) = (CODECS[0], fed_camera(&vm, &[WITH_CODECS]));
    let stalled = codec.read(&camera, SLOWEST);
    let feed = codec.open_feed(&camera);
    codec.write(&feed, 0..43);
    drop(stalled);

    let (_video, queue) = codec.read(&camera, SLOWEST);
    assert!(queue.next_compressed() == codec.opening(40));
    codec.expect(&queue, 41..43);
}

#[test]
fn the_second_reader_of_a_lossless_camera_can_decode_each_frame_that_the_first_has_left() {
    let vm = Vm::enter();
    let (codec, camera) = (CODECS[0], fed_camera(&vm, &[WITH_CODECS, LOSSLESS]));
    let first = codec.read(&camera, RATES[0]);
    let feed = codec.open_feed(&camera);
    for number in 0..13 {
        codec.write(&feed, number..number + 1);
        codec.expect(&first.1, number..number + 1);
    }
    drop(first);
    codec.write(&feed, 13..18);
    drop(feed);

    let (_video, queue) = codec.read(&camera, RATES[0]);
    assert!(queue.next_compressed() == codec.opening(10));
    codec.expect(&queue, 11..18);
}

#[test]
fn a_reader_that_falls_too_far_behind_goes_on_at_a_key_frame_after_a_gap() {
    let vm = Vm::enter();
    let (codec, camera) = (CODECS[0], fed_camera(&vm, &[WITH_CODECS]));
    let (_video, queue) = codec.read(&camera, SLOWEST);
    let feed = codec.open_feed(&camera);
    codec.write(&feed, 0..MIN_BUFFERS);
    wait_until_full(&queue);
    codec.write(&feed, MIN_BUFFERS..330);

    codec.expect(&queue, 0..MIN_BUFFERS);
    assert!(next_numbered(&queue) == (codec.opening(310), 310));
    codec.expect(&queue, 311..330);
}

#[test]
fn a_reader_that_stalls_beyond_the_hold_is_told_that_it_has_missed_the_end() {
    let vm = Vm::enter();
    let (codec, camera) = (CODECS[0], fed_camera(&vm, &[WITH_CODECS]));
    let (video, queue) = codec.read(&camera, RATES[0]);
    codec.write(&codec.open_feed(&camera), 0..25);
    wait_until_full(&queue);
    thread::sleep(Duration::from_secs(1) + A_WHILE);

    codec.expect(&queue, 0..MIN_BUFFERS);
    assert_eq!(next_flagged(&video, &queue).sequence, 24);
    expect_silence(&video, A_WHILE);
}

#[test]
fn a_reader_that_finds_no_key_frame_is_told_while_it_waits() {
    let vm = Vm::enter();
    let (codec, camera) = (CODECS[0], fed_camera(&vm, &[WITH_CODECS]));
    let (video, queue) = codec.read(&camera, SLOWEST);
    let feed = codec.open_feed(&camera);

    codec.write(&feed, 1..10);
    assert_eq!(next_flagged(&video, &queue).sequence, 8);
    codec.write(&feed, 10..11);
    assert!(next_numbered(&queue) == (codec.frame(10), 9));
}

#[test]
fn a_slow_reader_gets_the_end_however_long_after_the_hold() {
    let vm = Vm::enter();
    let (codec, camera) = (CODECS[0], fed_camera(&vm, &[WITH_CODECS, "hold_ms=0"]));
    let (_video, queue) = codec.read(&camera, RATES[0]);
    codec.write(&codec.open_feed(&camera), 0..12);

    for number in 0..12 {
        thread::sleep(A_WHILE);
        codec.expect(&queue, number..number + 1);
    }
}

#[test]
fn without_a_producer_the_camera_is_silent_and_that_is_no_stall() {
    let vm = Vm::enter();
    let (codec, camera) = (CODECS[0], fed_camera(&vm, &[WITH_CODECS, "hold_ms=0"]));
    let (video, queue) = codec.read(&camera, SLOWEST);

    expect_silence(&video, BEYOND_A_STALL);
    let feed = codec.open_feed(&camera);
    codec.write(&feed, 0..1);
    codec.expect(&queue, 0..1);
    drop(feed);
    expect_silence(&video, A_WHILE);
}

#[test]
fn nothing_is_decoded_or_encoded_so_buffers_are_flagged_and_the_log_says_why() {
    let vm = Vm::enter();
    let ([h264, hevc], camera) = (CODECS, fed_camera(&vm, &[WITH_CODECS, FOREVER]));

    let feed = h264.open_feed(&camera);
    h264.write(&feed, 0..1);
    let reader = Reader::start(&camera);
    for sequence in 0..2 * MIN_BUFFERS {
        assert_eq!(
            next_flagged(&reader.video, &reader.queue).sequence,
            sequence
        );
    }
    vm.expect_log(&["H264 64x48", "cannot be decoded"]);
    drop(reader);

    let (video, queue) = hevc.read(&camera, SLOWEST);
    next_flagged(&video, &queue);
    vm.expect_log(&["H264 64x48", "cannot be decoded"]);
    drop((queue, video, feed));
    // A frame of H.264 is no picture to hold.
    assert_eq!(Reader::start(&camera).next(), Seen::TestPicture);

    camera.feed().set_control(RCAM_CID_FEED_FLUSH, 1).unwrap();
    let (video, queue) = h264.read(&camera, SLOWEST);
    let _feed = feed_chart(&camera, YUYV, TINY);
    next_flagged(&video, &queue);
    vm.expect_log(&["YUYV 64x48", "cannot be encoded"]);
}
