// SPDX-License-Identifier: GPL-2.0

//! What a camera is set to.

use rcam_tests::{
    image::formats::YUYV,
    v4l2::{Format, Fourcc, Interval, Queue, Size, Video},
};
use std::fmt;

/// The number of buffers in a stream.
pub const BUFFERS: u32 = 4;

pub const VGA: Mode = Mode::yuyv(640, 480, 30);
pub const FULL_HD: Mode = Mode::yuyv(1920, 1080, 30);
/// vivid has no higher rate at this size.
pub const ULTRA_HD: Mode = Mode::yuyv(3840, 2160, 15);

#[derive(Clone, Copy)]
pub struct Mode {
    pub fourcc: Fourcc,
    pub size: Size,
    pub rate: u32,
}

impl Mode {
    pub const fn yuyv(width: u32, height: u32, rate: u32) -> Self {
        Self {
            fourcc: YUYV.fourcc,
            size: Size::new(width, height),
            rate,
        }
    }

    /// The nominal interval, in milliseconds.
    pub fn interval(self) -> f64 {
        1e3 / f64::from(self.rate)
    }

    /// Sets `video` to exactly this mode, and returns the bytes in a frame.
    pub fn set(self, video: &Video) -> usize {
        let granted = video.set_format(&Format::new(self.fourcc, self.size));
        let granted = granted.expect("S_FMT");
        assert_eq!((granted.fourcc, granted.size), (self.fourcc, self.size));
        let interval = Interval::fps(self.rate);
        assert_eq!(video.set_interval(interval), Ok(interval));
        granted.planes[0].sizeimage as usize
    }

    /// Starts a stream in this mode, and lets it settle.
    pub fn stream(self, video: &Video) -> Queue {
        self.set(video);
        let queue = video.stream(BUFFERS);
        for _ in 0..BUFFERS {
            recycle(&queue);
        }
        queue
    }
}

/// Waits for a good frame of any length, and queues its buffer again without a look at it.
pub fn recycle(queue: &Queue) {
    queue.enqueue(queue.take_any().index).expect("QBUF");
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} {:?}", self.size, self.fourcc)
    }
}
