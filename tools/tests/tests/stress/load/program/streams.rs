// SPDX-License-Identifier: GPL-2.0

//! Short streams, from `open()` to `close()`, by every method of I/O.

use fastrand::Rng;
use nix::poll::PollFlags;
use rcam_tests::{
    image::formats::YUYV,
    system::Device,
    uapi::*,
    v4l2::{Format, Interval, Queue, Size, Video},
    Errno, Result,
};
use std::{fs::File, io::Write, path::Path, sync::Mutex, time::Duration};

const SIZE: Size = Size::new(64, 48);
/// A frame of that size in YUYV.
pub const FRAME: &[u8] = &[0x80; (SIZE.width * SIZE.height * 2) as usize];

/// The longest stream, in frames.
const MOST_FRAMES: u32 = 6;

/// The video node of a device, and the file that is streaming on it.
pub struct Stream {
    pub device: Device,
    buffer_type: u32,
    current: Mutex<Option<Video>>,
    tally: File,
}

impl Stream {
    /// Counts frames in the file `tally`.
    pub fn new(device: Device, buffer_type: u32, tally: &Path) -> Self {
        Self {
            device,
            buffer_type,
            current: Mutex::new(None),
            tally: File::options().append(true).open(tally).unwrap(),
        }
    }

    /// Opens the node anew.
    pub fn open(&self) -> Result<Video> {
        open_node(self.device.video_path().as_deref(), self.buffer_type)
    }

    /// The file of the stream that is under way.
    pub fn current(&self) -> Option<Video> {
        self.current.lock().unwrap().clone()
    }

    /// Runs `stream` on a new file, which other threads can get at meanwhile.
    fn session(&self, stream: impl FnOnce(&Video) -> Result<()>) -> Result<()> {
        let node = self.open()?;
        node.set_format(&Format::new(YUYV.fourcc, SIZE))?;
        // At the highest rate an emulated machine is too busy for a reader ever to sleep.
        node.set_interval(Interval::fps(30))?;

        *self.current.lock().unwrap() = Some(node.clone());
        let result = stream(&node);
        *self.current.lock().unwrap() = None;
        result
    }

    fn count_frame(&self) {
        (&self.tally).write_all(b".").unwrap();
    }

    /// Captures a few frames.
    pub fn capture(&self, rng: &mut Rng) -> Result<()> {
        let frames = rng.u32(1..=MOST_FRAMES);
        self.session(|video| {
            let queue = match rng.u8(..4) {
                0 => return self.read(video, frames),
                1 => Queue::userptr(video, 2)?,
                _ => allocate(video, rng)?,
            };
            queue.start()?;
            for _ in 0..frames {
                maybe_poll(video, PollFlags::POLLIN, rng);
                let buffer = queue.dequeue()?;
                if buffer.flags & V4L2_BUF_FLAG_ERROR == 0 {
                    assert_eq!(buffer.planes[0].bytesused as usize, FRAME.len());
                    self.count_frame();
                }
                queue.contents(&buffer);
                queue.enqueue(buffer.index)?;
            }
            Ok(())
        })
    }

    fn read(&self, video: &Video, frames: u32) -> Result<()> {
        for _ in 0..frames {
            if video.read(FRAME.len())?.len() == FRAME.len() {
                self.count_frame();
            }
        }
        Ok(())
    }

    /// Feeds a few frames.
    pub fn produce(&self, rng: &mut Rng) -> Result<()> {
        let frames = rng.u32(1..=MOST_FRAMES);
        self.session(|feed| {
            if rng.bool() {
                return (0..frames).try_for_each(|_| feed.write(FRAME).map(|_| self.count_frame()));
            }
            let queue = allocate(feed, rng)?;
            queue.stream_on()?;
            for number in 0..frames {
                let index = if number < queue.count() {
                    number
                } else {
                    maybe_poll(feed, PollFlags::POLLOUT, rng);
                    queue.dequeue()?.index
                };
                queue.submit(index, FRAME, Duration::ZERO)?;
                self.count_frame();
            }
            Ok(())
        })
    }
}

/// Opens a video node of `buffer_type`. `ENOENT` means that it has gone.
pub fn open_node(path: Option<&Path>, buffer_type: u32) -> Result<Video> {
    let node = Video::try_open(path.ok_or(Errno::ENOENT)?)?;
    // The node's number may have passed to another of the camera's nodes by now.
    let is_ours = node.buffer_type() == buffer_type;
    is_ours.then_some(node).ok_or(Errno::ENOENT)
}

/// Gets buffers in the driver's memory, and maps them through the node or as DMABUFs.
fn allocate(node: &Video, rng: &mut Rng) -> Result<Queue> {
    let mut queue = Queue::mmap(node, 2)?;
    if rng.bool() {
        queue.remap_through_dmabuf()?;
    }
    Ok(queue)
}

/// Decides whether the thread sleeps in `poll()` or in the `VIDIOC_DQBUF` that follows.
fn maybe_poll(node: &Video, events: PollFlags, rng: &mut Rng) {
    if rng.bool() {
        node.poll(events, Duration::from_secs(1));
    }
}
