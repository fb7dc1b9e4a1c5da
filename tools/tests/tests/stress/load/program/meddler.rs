// SPDX-License-Identifier: GPL-2.0

//! Calls that get in the way of the streams.
//!
//! None has a lasting effect on the picture, so a test can check that once the load has gone.

use crate::{
    streams::{open_node, Stream, FRAME},
    Target,
};
use fastrand::Rng;
use nix::poll::PollFlags;
use rcam_tests::{
    uapi::*,
    v4l2::{Format, Mapping, Media, Node, Queue, Subdev, Video, Which},
    Errno, Result,
};
use std::{os::fd::AsFd, time::Duration};

/// The most calls on one file.
const MOST_CALLS: u32 = 8;

/// Makes a few calls on one of the five nodes.
pub fn meddle(target: &Target, rng: &mut Rng) -> Result<()> {
    let mut calls = 0..rng.u32(1..=MOST_CALLS);
    match rng.u8(..5) {
        0 => {
            let video = shared_or_new(&target.camera, rng)?;
            calls.try_for_each(|_| call_camera(&video, rng))
        }
        1 => {
            let feed = shared_or_new(&target.feed, rng)?;
            calls.try_for_each(|_| call_feed(&feed, rng))
        }
        2 => {
            let path = target.sensor.subdev_path().ok_or(Errno::ENOENT)?;
            let sensor = Subdev::try_open(&path)?;
            calls.try_for_each(|_| call_sensor(&sensor, rng))
        }
        3 => {
            let path = target.camera.device.metadata_path();
            let node = open_node(path.as_deref(), V4L2_BUF_TYPE_META_CAPTURE)?;
            let queue = Queue::mmap(&node, 2)?;
            queue.start()?;
            calls.try_for_each(|_| queue.enqueue(queue.dequeue()?.index).map(drop))
        }
        _ => {
            let path = target.camera.device.media_path().ok_or(Errno::ENOENT)?;
            let media = Media::try_open(&path)?;
            calls.try_for_each(|_| call_media(&media, rng))
        }
    }
}

fn shared_or_new(stream: &Stream, rng: &mut Rng) -> Result<Video> {
    let shared = stream.current().filter(|_| rng.bool());
    shared.map_or_else(|| stream.open(), Ok)
}

fn call_camera(video: &Video, rng: &mut Rng) -> Result<()> {
    match rng.u8(..8) {
        0 => video.read(FRAME.len()).map(drop),
        1..4 => call_controls(video, rng),
        _ => call_queue(video, rng),
    }
}

fn call_feed(feed: &Video, rng: &mut Rng) -> Result<()> {
    match rng.u8(..4) {
        0 => feed.write(&FRAME[rng.usize(..FRAME.len())..]).map(drop),
        1 => feed.subscribe(RCAM_EVENT_FEED_READER, 0, V4L2_EVENT_SUB_FL_SEND_INITIAL),
        _ => call_queue(feed, rng),
    }
}

fn call_queue(node: &Video, rng: &mut Rng) -> Result<()> {
    match rng.u8(..8) {
        0 => node.ioctl(VIDIOC_STREAMOFF, node.buffer_type()).map(drop),
        1 => node.request_buffers(V4L2_MEMORY_MMAP, 0).map(drop),
        2 => node.negotiate(VIDIOC_TRY_FMT, &Format::default()).map(drop),
        3 => node.interval().map(drop),
        4 | 5 => Mapping::of_file(node.as_fd(), 0, FRAME.len()).map(|mut buffer| buffer.fill(0)),
        _ => poll(node, PollFlags::POLLIN | PollFlags::POLLOUT),
    }
}

fn call_sensor(sensor: &Subdev, rng: &mut Rng) -> Result<()> {
    let which = if rng.bool() {
        Which::Active
    } else {
        Which::Try
    };
    match rng.u8(..4) {
        0 => sensor.set_format(which, sensor.format(which)?).map(drop),
        1 => sensor.selection(which, V4L2_SEL_TGT_CROP).map(drop),
        _ => call_controls(sensor, rng),
    }
}

fn call_controls(node: &Node, rng: &mut Rng) -> Result<()> {
    match rng.u8(..4) {
        0 => node.subscribe(V4L2_EVENT_CTRL, V4L2_CID_HBLANK, 0),
        1 => node.subscribe(V4L2_EVENT_FRAME_SYNC, 0, 0),
        2 => node
            .set_control(V4L2_CID_HBLANK, rng.i32(160..200))
            .map(drop),
        _ => poll(node, PollFlags::POLLPRI),
    }
}

fn call_media(media: &Media, rng: &mut Rng) -> Result<()> {
    if rng.bool() {
        return media.info().map(drop);
    }
    match media.topology() {
        // The graph has grown since it was counted.
        Err(Errno::ENOSPC) => Ok(()),
        result => result.map(drop),
    }
}

fn poll(node: &Node, events: PollFlags) -> Result<()> {
    let happened = node.poll(events, Duration::from_millis(20));
    match happened.contains(PollFlags::POLLHUP) {
        true => Err(Errno::ENODEV),
        false => Ok(()),
    }
}
