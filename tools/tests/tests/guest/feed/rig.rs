// SPDX-License-Identifier: GPL-2.0

//! The producers and readers that the tests of the feed are made of.
//!
//! A test of order feeds numbered noise, which has to arrive bit for bit. A test of conversion
//! feeds the [`Chart`].

use crate::common::*;
use nix::{poll::PollFlags, time::ClockId};
use rcam_tests::{
    image::{formats::*, Chart, Frame, Picture, PixelFormat},
    system::{Camera, Task, Vm, FEED, FOLLOW_PRODUCER, LOSSLESS, PATIENCE},
    uapi::*,
    v4l2::{Buffer, Format, Fourcc, Interval, Queue, Size, Video},
    Errno, Result,
};
use std::{
    ops::Range,
    time::{Duration, Instant},
};

pub use rcam_tests::image::{noise, number_of};

/// The formats of a feed that have a byte for each value, and any size.
pub const FEED_FORMATS: [PixelFormat; 24] = [
    YUYV, UYVY, YVYU, VYUY, YUV420, YVU420, NV12, NV21, NV16, NV61, NV24, NV42, YUV422P, GREY,
    RGB24, BGR24, ABGR32, XBGR32, BGRA32, BGRX32, RGBA32, RGBX32, ARGB32, XRGB32,
];

/// The formats that a feed takes and no camera has.
const ONLY_FED: [u32; 10] = [
    V4L2_PIX_FMT_YUV411P,
    V4L2_PIX_FMT_YUV410,
    V4L2_PIX_FMT_YVU410,
    V4L2_PIX_FMT_BGR32,
    V4L2_PIX_FMT_RGB32,
    V4L2_PIX_FMT_RGB555,
    V4L2_PIX_FMT_XRGB555,
    V4L2_PIX_FMT_RGB555X,
    V4L2_PIX_FMT_XRGB555X,
    V4L2_PIX_FMT_Y16_BE,
];

/// The codes that every feed lists, and those in `more`, sorted.
pub fn feed_fourccs(more: &[Fourcc]) -> Vec<Fourcc> {
    let others = [&ONLY_FED.map(Fourcc), more].concat();
    fourccs(SINGLE_PLANAR.iter().chain(ON_REQUEST), &others)
}

/// The size of numbered frames. In YUYV that is a page and a half.
pub const TINY: Size = Size::new(64, 48);
/// A size that leaves the chart's patches room.
pub const SMALL: Size = Size::new(128, 96);
/// A size at which chroma has to be rounded up both ways.
pub const ODD: Size = Size::new(161, 121);

/// The buffers behind `write()`, and those of a [`Producer`].
pub const FEED_BUFFERS: u32 = 6;
pub const MAX_BUFFERS: u32 = 32;

pub const FOREVER: &str = "hold_ms=forever";
/// The settings of a camera that delivers fed frames and nothing else.
pub const EXACT: &[&str] = &[LOSSLESS, FOREVER];

/// How long to watch for what must not come.
pub const A_WHILE: Duration = Duration::from_millis(300);

/// A camera with a feed, and with the sizes [`TINY`], [`SMALL`] and [`QVGA`].
#[track_caller]
pub fn fed_camera<'vm>(vm: &'vm Vm, settings: &[&str]) -> Camera<'vm> {
    let always = [FEED, "sizes=64x48 128x96 320x240"];
    Camera::new(vm, &[&always, settings].concat())
}

/// A camera that follows its producer. Its own modes are YUYV and RGB at [`SMALL`].
#[track_caller]
pub fn following_camera<'vm>(vm: &'vm Vm, settings: &[&str]) -> Camera<'vm> {
    let always = [FEED, FOLLOW_PRODUCER, "modes=YUYV RGB3 128x96 120"];
    Camera::new(vm, &[&always, settings].concat())
}

/// The time on the clock that stamps frames.
pub fn now() -> Duration {
    ClockId::CLOCK_MONOTONIC.now().unwrap().into()
}

/// The frame `number`, in YUYV at the size [`TINY`].
pub fn numbered(number: u32) -> Vec<u8> {
    noise(number, (TINY.width * TINY.height * 2) as usize)
}

/// The length of a frame in a single-planar format.
pub fn frame_len(format: &Format) -> usize {
    format.planes[0].sizeimage as usize
}

/// Writes `bytes` in one call, which must take them all.
#[track_caller]
pub fn write(feed: &Video, bytes: &[u8]) {
    assert_eq!(feed.write(bytes), Ok(bytes.len()));
}

/// Opens the feed, and sets it up for [`numbered`] frames.
#[track_caller]
pub fn open_feed(camera: &Camera) -> Video {
    let feed = camera.feed();
    set_format(&feed, YUYV, TINY);
    feed
}

/// Feeds the chart, which stays for as long as the file is open.
#[track_caller]
pub fn feed_chart(camera: &Camera, format: PixelFormat, size: Size) -> (Video, Chart) {
    let feed = camera.feed();
    let format = set_format(&feed, format, size);
    write(&feed, &Chart::draw(&format));
    (feed, Chart::fed_in(&format))
}

/// Writes noise with the numbers from 0 on, until that fails.
pub fn write_until_error(feed: Video) -> Task<Errno> {
    let len = frame_len(&feed.format());
    Task::spawn(move || {
        let error = (0..u32::MAX).find_map(|number| feed.write(&noise(number, len)).err());
        error.unwrap()
    })
}

/// How frames get into the feed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Write,
    Mmap,
    /// Buffers of the feed, which are filled through `VIDIOC_EXPBUF`.
    Exported,
    /// Buffers of another camera.
    Dmabuf,
}

impl Method {
    pub const ALL: [Self; 4] = [Self::Write, Self::Mmap, Self::Exported, Self::Dmabuf];
}

/// A program that feeds frames. Dropping this closes the feed.
pub struct Producer {
    queue: Option<Queue>,
    pub feed: Video,
    sent: u32,
}

impl Producer {
    /// A producer of [`numbered`] frames.
    #[track_caller]
    pub fn new(vm: &Vm, camera: &Camera, method: Method) -> Self {
        Self::on(vm, open_feed(camera), method)
    }

    /// A producer in the format that `feed` has.
    #[track_caller]
    pub fn on(vm: &Vm, feed: Video, method: Method) -> Self {
        let mut queue = match method {
            Method::Write => None,
            Method::Mmap | Method::Exported => Some(Queue::mmap(&feed, FEED_BUFFERS).unwrap()),
            Method::Dmabuf => {
                let lender = Camera::new(vm, &["max_size=320x240"]);
                let exporter = Queue::mmap(&lender.video(), FEED_BUFFERS).unwrap();
                Some(Queue::dmabuf(&feed, &exporter).unwrap())
            }
        };
        if let (Method::Exported, Some(queue)) = (method, &mut queue) {
            queue.remap_through_dmabuf().unwrap();
        }
        Self {
            queue,
            feed,
            sent: 0,
        }
    }

    /// Feeds a frame. With buffers, it waits for one only when all have been used.
    pub fn try_send(&mut self, bytes: &[u8]) -> Result<()> {
        let Some(queue) = &self.queue else {
            assert_eq!(self.feed.write(bytes)?, bytes.len());
            return Ok(());
        };
        let index = match self.sent < queue.count() {
            true => self.sent,
            false => queue.dequeue()?.index,
        };
        queue.submit(index, bytes, Duration::ZERO)?;
        if self.sent == 0 {
            queue.stream_on()?;
        }
        self.sent += 1;
        Ok(())
    }

    #[track_caller]
    pub fn send(&mut self, number: u32) {
        self.try_send(&numbered(number)).unwrap();
    }

    /// Feeds frames on another thread, and stays open.
    pub fn send_all(mut self, numbers: Range<u32>) -> Task<Self> {
        Task::spawn(move || {
            numbers.for_each(|number| self.send(number));
            self
        })
    }
}

/// Waits for a buffer, which must be flagged as corrupt, and queues it again.
#[track_caller]
pub fn next_flagged(video: &Video, queue: &Queue) -> Buffer {
    assert_eq!(video.poll(PollFlags::POLLIN, PATIENCE), PollFlags::POLLIN);
    let buffer = queue.dequeue().unwrap();
    assert_ne!(buffer.flags & V4L2_BUF_FLAG_ERROR, 0, "{buffer:?}");
    queue.enqueue(buffer.index).unwrap();
    buffer
}

/// What a frame shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Seen {
    Fed(u32),
    TestPicture,
}

impl Seen {
    /// Fails the test for a frame that is neither.
    #[track_caller]
    pub fn in_frame(frame: &Frame) -> Self {
        if let Some(number) = number_of(frame.bytes()) {
            return Self::Fed(number);
        }
        Picture::DEFAULT.check(frame);
        Self::TestPicture
    }
}

/// A program that captures [`numbered`] frames. Dropping this closes the camera.
pub struct Reader {
    pub queue: Queue,
    pub video: Video,
}

impl Reader {
    /// Streams at the highest rate, with few buffers.
    #[track_caller]
    pub fn start(camera: &Camera) -> Self {
        Self::with(camera, RATES[0], MIN_BUFFERS)
    }

    #[track_caller]
    pub fn with(camera: &Camera, rate: u32, buffers: u32) -> Self {
        let video = prepare(camera, YUYV, TINY);
        if !video.has(V4L2_CAP_IO_MC) {
            let interval = Interval::fps(rate);
            assert_eq!(video.set_interval(interval), Ok(interval));
        }
        Self {
            queue: video.stream(buffers),
            video,
        }
    }

    /// Waits for a frame, and queues its buffer again.
    #[track_caller]
    pub fn next_buffer(&self) -> (Seen, Buffer) {
        let buffer = self.queue.take();
        let frame = self.queue.frame(&buffer);
        self.queue.enqueue(buffer.index).unwrap();
        (Seen::in_frame(&frame), buffer)
    }

    #[track_caller]
    pub fn next(&self) -> Seen {
        self.next_buffer().0
    }

    /// Waits for a frame that the sensor begins after this call.
    #[track_caller]
    pub fn fresh(&self) -> Seen {
        Seen::in_frame(&self.queue.fresh_frame())
    }

    /// Waits for `wanted`, and returns the frames up to and including it.
    #[track_caller]
    pub fn until(&self, wanted: Seen) -> Vec<(Seen, Buffer)> {
        let start = Instant::now();
        let mut frames = Vec::new();
        loop {
            let (seen, buffer) = self.next_buffer();
            frames.push((seen, buffer));
            if seen == wanted {
                return frames;
            }
            assert!(start.elapsed() < PATIENCE, "{seen:?}, not {wanted:?}");
        }
    }

    /// Checks that the next frames are these, each once.
    #[track_caller]
    pub fn expect(&self, numbers: Range<u32>) {
        for number in numbers {
            assert_eq!(self.next(), Seen::Fed(number));
        }
    }

    /// Checks that neither a frame nor an error comes.
    #[track_caller]
    pub fn expect_silence(&self, time: Duration) {
        let happened = self.video.poll(PollFlags::POLLIN, time);
        assert_eq!(happened, PollFlags::empty(), "the camera is not silent");
    }
}
