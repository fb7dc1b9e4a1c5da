// SPDX-License-Identifier: GPL-2.0

//! The sequences of calls that applications make, which chance alone would hardly find.

use super::{
    program::{Action, Call, Program},
    requests::{
        Node::{self, *},
        Request, REQUESTS,
    },
    value::{pick, Kind},
};
use fastrand::Rng;
use rcam_tests::uapi::*;

/// Writes out one of the recipes.
pub fn any(rng: &mut Rng) -> Program {
    let choice = rng.u8(..21);
    let [exporter, importer] = [(); 2].map(|()| [Video, Video, Feed, Feed, Meta][rng.usize(..5)]);
    let watched = [Video, Feed, Meta, Sensor][rng.usize(..4)];
    let mut cook = Cook::new(rng, true);
    cook.odd_planes = cook.rng.u8(..6) == 0;
    match choice {
        0..2 => cook.capture(V4L2_MEMORY_MMAP),
        2 => cook.capture(V4L2_MEMORY_USERPTR),
        3..5 => cook.produce(),
        5..9 => cook.take_frames(Video),
        9..11 => cook.feed_frames(),
        11 => cook.read_frames(),
        12 => cook.write_frames(),
        13 => cook.share_buffers(exporter, importer),
        14 => cook.unplug(),
        15..17 => cook.import_odd_planes(exporter, importer),
        17 => cook.point_at_odd_planes(),
        18 => cook.capture_metadata(V4L2_MEMORY_MMAP),
        19 => cook.capture_metadata(V4L2_MEMORY_USERPTR),
        _ => cook.watch_events(watched),
    }
    cook.calls
}

/// Writes out every recipe and every ioctl, so that even a short run goes everywhere.
pub fn tour(rng: &mut Rng) -> Program {
    let mut cook = Cook::new(rng, false);
    for node in [Video, Feed, Sensor] {
        cook.watch_events(node);
    }
    for node in [Video, Feed, Meta] {
        cook.configure(node);
    }
    // The capture nodes share their priorities, so any other would lock one of them out.
    let priority = (Kind::Priority, V4L2_PRIORITY_DEFAULT);
    for request in REQUESTS {
        for &node in request.nodes {
            cook.ioctl(node, request.code, &[priority]);
        }
    }
    cook.ioctl(Meta, VIDIOC_ENUM_FMT, &[(Kind::FormatIndex, 0)]);
    cook.capture_metadata(V4L2_MEMORY_MMAP);
    cook.ioctl(Meta, VIDIOC_DQEVENT, &[]);
    cook.export(Meta, Meta);
    cook.offer_planes(Meta, V4L2_MEMORY_DMABUF);
    // A stream of metadata would keep the sensor's format from changing.
    cook.act(Meta, Action::Close);
    cook.write_frames();
    cook.read_frames();
    cook.produce();
    cook.capture(V4L2_MEMORY_MMAP);
    cook.capture(V4L2_MEMORY_USERPTR);
    cook.share_buffers(Feed, Feed);
    cook.share_buffers(Video, Video);
    cook.import_odd_planes(Video, Video);
    cook.point_at_odd_planes();
    cook.odd_planes = false;
    cook.unplug();
    cook.calls
}

struct Cook<'a> {
    rng: &'a mut Rng,
    /// Whether to save time, at the risk that the recipe fails.
    hasty: bool,
    /// The [`Call::odd_planes`] of the calls to come.
    odd_planes: bool,
    calls: Program,
}

impl<'a> Cook<'a> {
    fn new(rng: &'a mut Rng, hasty: bool) -> Self {
        Self {
            rng,
            hasty,
            odd_planes: false,
            calls: Program::new(),
        }
    }

    /// Gives the sensor time for a frame.
    fn wait(&mut self, node: Node, wait: fn(u8) -> Action) {
        self.act(node, wait(if self.hasty { 12 } else { 100 }));
    }

    fn act(&mut self, node: Node, action: Action) -> &mut Call {
        let mut call = Call::tame(node, action, self.rng);
        call.odd_planes = self.odd_planes;
        self.calls.push(call);
        self.calls.last_mut().unwrap()
    }

    fn ioctl(&mut self, node: Node, code: u32, pins: &[(Kind, u32)]) -> &mut Call {
        let call = self.act(node, Action::Ioctl(Request::find(code).unwrap()));
        call.pins = pins.to_vec();
        call
    }

    fn allocate(&mut self, node: Node, count: u32, memory: u32) {
        let pins = [(Kind::BufferCount, count), (Kind::NewMemory, memory)];
        self.ioctl(node, VIDIOC_REQBUFS, &pins);
    }

    /// Frees the buffers, and agrees on a format.
    fn configure(&mut self, node: Node) {
        // Only closing ends a stream that `read()` or `write()` has started, or that is a rival's.
        if self.hasty && self.rng.bool() {
            self.ioctl(node, VIDIOC_STREAMOFF, &[]);
            self.allocate(node, 0, V4L2_MEMORY_MMAP);
        } else {
            self.act(node, Action::Close);
            self.act(node, Action::Close).file.rival = true;
        }

        // Footage in the reader's format is copied, and other footage is converted.
        let echo = node == Feed && self.rng.bool();
        let code = match node {
            Meta => VIDIOC_S_FMT,
            _ => pick(self.rng, &[VIDIOC_S_FMT, VIDIOC_S_EXT_PIX_FMT]),
        };
        self.ioctl(node, code, &[]).echo = echo;

        if node == Video {
            let active = (Kind::Which, V4L2_SUBDEV_FORMAT_ACTIVE);
            let fast = [active, (Kind::Numerator, 1), (Kind::Rate, 120)];
            self.ioctl(Sensor, VIDIOC_SUBDEV_S_FMT, &[active]).echo = true;
            self.ioctl(Sensor, VIDIOC_SUBDEV_S_FRAME_INTERVAL, &fast);
            self.ioctl(Video, VIDIOC_S_PARM, &fast);
        }
    }

    fn start(&mut self, node: Node, memory: u32) {
        self.allocate(node, 1, memory);
        for _ in 0..self.rng.u8(1..5) {
            self.ioctl(node, VIDIOC_QBUF, &[]);
        }
        self.ioctl(node, VIDIOC_STREAMON, &[]);
    }

    fn map(&mut self, node: Node) {
        self.ioctl(node, VIDIOC_QUERYBUF, &[]);
        self.act(node, Action::Map);
    }

    fn capture(&mut self, memory: u32) {
        self.configure(Video);
        self.start(Video, memory);
        self.map(Video);
        self.take_frames(Video);
    }

    fn capture_metadata(&mut self, memory: u32) {
        self.configure(Meta);
        self.watch_events(Meta);
        self.start(Meta, memory);
        self.map(Meta);
        self.take_frames(Meta);
    }

    fn produce(&mut self) {
        self.configure(Feed);
        self.start(Feed, V4L2_MEMORY_MMAP);
        self.map(Feed);
        self.feed_frames();
    }

    /// Exports the buffers of one node, and imports them on the same or on the other.
    fn share_buffers(&mut self, exporter: Node, importer: Node) {
        self.export(exporter, importer);
        self.start(importer, V4L2_MEMORY_DMABUF);
        self.move_frames(importer);
    }

    /// Imports DMABUFs in unusual ways. Some were exported under another format.
    fn import_odd_planes(&mut self, exporter: Node, importer: Node) {
        self.odd_planes = true;
        self.export(exporter, importer);
        self.offer_planes(importer, V4L2_MEMORY_DMABUF);
        self.configure(importer);
        self.offer_planes(importer, V4L2_MEMORY_DMABUF);
        self.ioctl(importer, VIDIOC_STREAMON, &[]);
        self.move_frames(importer);
    }

    /// Captures to `USERPTR` memory in unusual ways.
    fn point_at_odd_planes(&mut self) {
        self.odd_planes = true;
        self.configure(Video);
        self.offer_planes(Video, V4L2_MEMORY_USERPTR);
        self.ioctl(Video, VIDIOC_STREAMON, &[]);
        self.take_frames(Video);
    }

    /// Makes more attempts to fill a queue than it has buffers, because many are refused.
    fn offer_planes(&mut self, node: Node, memory: u32) {
        self.allocate(node, 7, memory);
        for _ in 0..if self.hasty { 5 } else { 10 } {
            let code = pick(self.rng, &[VIDIOC_QBUF, VIDIOC_QBUF, VIDIOC_PREPARE_BUF]);
            self.ioctl(node, code, &[]);
        }
    }

    /// Configures both nodes, and exports a plane from each of four buffers.
    fn export(&mut self, exporter: Node, importer: Node) {
        for node in [Video, Feed, Meta] {
            if node == exporter || node == importer {
                self.configure(node);
            }
        }
        self.allocate(exporter, 4, V4L2_MEMORY_MMAP);
        for index in 0..4 {
            let access = (Kind::Access, nix::libc::O_RDWR as u32);
            self.ioctl(
                exporter,
                VIDIOC_EXPBUF,
                &[(Kind::FreeBuffer, index), access],
            );
        }
    }

    fn move_frames(&mut self, node: Node) {
        match node {
            Feed => self.feed_frames(),
            _ => self.take_frames(node),
        }
    }

    fn take_frames(&mut self, node: Node) {
        self.wait(node, Action::AwaitBuffer);
        for _ in 0..self.rng.u8(1..4) {
            self.ioctl(node, VIDIOC_DQBUF, &[]);
            self.ioctl(node, VIDIOC_QBUF, &[]);
        }
    }

    fn feed_frames(&mut self) {
        for _ in 0..self.rng.u8(1..5) {
            self.ioctl(Feed, VIDIOC_QBUF, &[]);
            self.ioctl(Feed, VIDIOC_DQBUF, &[]);
        }
    }

    fn read_frames(&mut self) {
        self.configure(Video);
        self.act(Video, Action::Read);
        self.wait(Video, Action::Wait);
        self.act(Video, Action::Read);
        self.act(Video, Action::Read);
        self.act(Video, Action::Close);
    }

    fn write_frames(&mut self) {
        self.configure(Feed);
        for _ in 0..self.rng.u8(1..10) {
            self.act(Feed, Action::Write);
        }
        if self.rng.bool() {
            self.act(Feed, Action::Close);
        }
    }

    /// On a camera that is to have no faults, this is an ordinary stream.
    fn unplug(&mut self) {
        let delay = (RCAM_CID_SIM_REPLUG_DELAY, self.rng.u32(..50));
        for (id, value) in [delay, (RCAM_CID_SIM_UNPLUG_AFTER, 1)] {
            let pins = [(Kind::Control, id), (Kind::ControlValue, value)];
            self.ioctl(Sensor, VIDIOC_S_CTRL, &pins);
        }
        self.capture(V4L2_MEMORY_MMAP);
        self.take_frames(Video);
    }

    fn watch_events(&mut self, node: Node) {
        let initial = (Kind::Small, V4L2_EVENT_SUB_FL_SEND_INITIAL);
        self.ioctl(node, VIDIOC_SUBSCRIBE_EVENT, &[initial]);
        self.ioctl(Sensor, VIDIOC_S_CTRL, &[]);
        self.ioctl(node, VIDIOC_DQEVENT, &[]);
    }
}
