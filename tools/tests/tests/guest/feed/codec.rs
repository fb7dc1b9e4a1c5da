// SPDX-License-Identifier: GPL-2.0

//! Streams of H.264 and HEVC in which only the types of the NAL units mean anything.

use super::{mjpeg::set_compressed, rig::*};
use crate::common::*;
use rcam_tests::{
    system::Camera,
    v4l2::{Fourcc, Interval, Queue, Video},
};
use std::ops::Range;

pub const WITH_CODECS: &str = "formats=H264 HEVC YUYV";

#[derive(Clone, Copy)]
pub struct Codec {
    pub fourcc: Fourcc,
    /// The first bytes of the units.
    parameter_sets: &'static [u8],
    key: u8,
    delta: u8,
}

pub const CODECS: [Codec; 2] = [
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
    pub fn frame(self, number: u32) -> Vec<u8> {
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

    /// A later key frame, as a reader gets it who starts there.
    pub fn opening(self, number: u32) -> Vec<u8> {
        [self.sets(), self.frame(number)].concat()
    }

    pub fn open_feed(self, camera: &Camera) -> Video {
        let feed = camera.feed();
        set_compressed(&feed, self.fourcc, TINY);
        feed
    }

    #[track_caller]
    pub fn write(self, feed: &Video, numbers: Range<u32>) {
        numbers.for_each(|number| write(feed, &self.frame(number)));
    }

    /// Streams at `rate`, which paces only a lossless camera.
    pub fn read(self, camera: &Camera, rate: u32) -> (Video, Queue) {
        let video = camera.video();
        set_compressed(&video, self.fourcc, TINY);
        video.set_interval(Interval::fps(rate)).unwrap();
        let queue = video.stream(MIN_BUFFERS);
        (video, queue)
    }

    /// Checks that the next frames are these, each once.
    #[track_caller]
    pub fn expect(self, queue: &Queue, numbers: Range<u32>) {
        for number in numbers {
            assert!(queue.next_compressed() == self.frame(number), "{number}");
        }
    }
}
