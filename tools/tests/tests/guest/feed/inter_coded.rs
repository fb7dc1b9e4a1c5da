// SPDX-License-Identifier: GPL-2.0

//! H.264 and HEVC. That real streams decode is checked in `stock_only::feed_codecs`.

use super::{mjpeg::set_compressed, rig::*};
use crate::common::*;
use nix::poll::PollFlags;
use rcam_tests::{
    image::{formats::YUYV, Picture},
    system::{wait_for, Camera, Vm},
    uapi::*,
    v4l2::{Fourcc, Interval, Queue, Video},
};
use std::time::Duration;

const FORMATS: &str = "formats=H264 HEVC YUYV";

/// Longer than the time after which other streams count as stalled.
const BEYOND_A_STALL: Duration = Duration::from_secs(5);

/// Makes frames in which only the types of the NAL units mean anything.
#[derive(Clone, Copy)]
struct Codec {
    fourcc: Fourcc,
    /// The first bytes of the units.
    parameter_sets: &'static [u8],
    key: u8,
    delta: u8,
}

const CODECS: [Codec; 2] = [
    Codec {
        fourcc: H264,
        parameter_sets: &[0x67, 0x68],
        key: 0x65,
        delta: 0x41,
    },
    Codec {
        fourcc: HEVC,
        parameter_sets: &[0x40, 0x42, 0x44],
        key: 0x26,
        delta: 0x02,
    },
];

impl Codec {
    fn sets(self) -> Vec<u8> {
        let unit = |&header| [0, 0, 1, header, 0xaa, 0xbb];
        self.parameter_sets.iter().flat_map(unit).collect()
    }

    /// Every tenth frame is a key frame, and only the very first has the parameter sets.
    fn frame(self, number: u32) -> Vec<u8> {
        let header = if number % 10 == 0 {
            self.key
        } else {
            self.delta
        };
        let sets = if number == 0 { self.sets() } else { Vec::new() };
        [
            sets,
            vec![0, 0, 1, header],
            noise(number, 100 + number as usize),
        ]
        .concat()
    }

    fn open_feed(self, camera: &Camera) -> Video {
        let feed = camera.feed();
        set_compressed(&feed, self.fourcc, TINY);
        feed
    }

    /// Streams at the lowest rate.
    fn read(self, camera: &Camera) -> (Video, Queue) {
        let video = camera.video();
        set_compressed(&video, self.fourcc, TINY);
        video.set_interval(Interval::fps(5)).unwrap();
        let queue = video.stream(MIN_BUFFERS);
        (video, queue)
    }
}

#[track_caller]
fn expect_silence(video: &Video, time: Duration) {
    assert_eq!(video.poll(PollFlags::POLLIN, time), PollFlags::empty());
}

#[test]
fn a_stream_is_neither_thinned_nor_repeated() {
    let vm = Vm::enter();

    for codec in CODECS {
        let camera = fed_camera(&vm, &[FORMATS]);
        let (video, queue) = codec.read(&camera);
        let feed = codec.open_feed(&camera);
        // That is far more than both sides have buffers, and nobody is reading yet.
        (0..60).for_each(|number| write(&feed, &codec.frame(number)));

        for number in 0..60 {
            assert!(queue.next_compressed() == codec.frame(number), "{number}");
        }
        expect_silence(&video, 2 * A_WHILE);
    }
}

#[test]
fn a_new_reader_starts_at_the_last_key_frame_with_the_parameter_sets() {
    let vm = Vm::enter();

    for codec in CODECS {
        let camera = fed_camera(&vm, &[FORMATS]);
        let feed = codec.open_feed(&camera);
        (0..23).for_each(|number| write(&feed, &codec.frame(number)));

        let (video, queue) = codec.read(&camera);
        assert!(queue.next_compressed() == [codec.sets(), codec.frame(20)].concat());
        for number in 21..23 {
            assert!(queue.next_compressed() == codec.frame(number));
        }
        drop((queue, video));

        // That key frame has gone, so the next reader waits for another.
        let (_video, queue) = codec.read(&camera);
        (23..32).for_each(|number| write(&feed, &codec.frame(number)));
        assert!(queue.next_compressed() == [codec.sets(), codec.frame(30)].concat());
        assert!(queue.next_compressed() == codec.frame(31));
    }
}

#[test]
fn a_reader_that_falls_too_far_behind_goes_on_at_a_key_frame() {
    let vm = Vm::enter();
    let (codec, camera) = (CODECS[0], fed_camera(&vm, &[FORMATS]));
    let (_video, queue) = codec.read(&camera);
    let feed = codec.open_feed(&camera);
    write(&feed, &codec.frame(0));
    assert!(queue.next_compressed() == codec.frame(0));
    (1..330).for_each(|number| write(&feed, &codec.frame(number)));

    let mut number = 1;
    let after_gap = loop {
        match queue.next_compressed() {
            frame if frame == codec.frame(number) => number += 1,
            frame => break frame,
        }
    };
    let opens = |key: &u32| after_gap == [codec.sets(), codec.frame(*key)].concat();
    let key = [310, 320].into_iter().find(opens).expect("a key frame");
    for number in key + 1..330 {
        assert!(queue.next_compressed() == codec.frame(number));
    }
}

#[test]
fn without_a_producer_the_camera_is_silent_and_that_is_no_stall() {
    let vm = Vm::enter();
    let (codec, camera) = (CODECS[0], fed_camera(&vm, &[FORMATS, "hold_ms=0"]));
    let (video, queue) = codec.read(&camera);

    expect_silence(&video, BEYOND_A_STALL);
    let feed = codec.open_feed(&camera);
    write(&feed, &codec.frame(0));
    assert!(queue.next_compressed() == codec.frame(0));
    drop(feed);
    expect_silence(&video, A_WHILE);
}

#[test]
fn nothing_is_decoded_or_encoded_and_the_log_says_so() {
    let vm = Vm::enter();
    let (codec, camera) = (CODECS[0], fed_camera(&vm, &[FORMATS]));

    let feed = codec.open_feed(&camera);
    write(&feed, &codec.frame(0));
    Picture::DEFAULT.check(&prepare(&camera, YUYV, SMALL).stream(2).fresh_frame());
    vm.expect_log(&["H264 64x48", "cannot be decoded"]);
    drop(feed);

    camera.feed().set_control(RCAM_CID_FEED_FLUSH, 1).unwrap();
    let (video, _queue) = codec.read(&camera);
    let _feed = feed_chart(&camera, YUYV, TINY);
    let logged = || (vm.claim_log(&["YUYV 64x48", "cannot be encoded"]) > 0).then_some(());
    wait_for("the log", logged);
    expect_silence(&video, A_WHILE);
}
