// SPDX-License-Identifier: GPL-2.0

//! Events, on video nodes and sub-device nodes alike.

use super::{Interval, Node, Size};
use crate::{sys::union, system::PATIENCE, uapi::*};
use nix::{poll::PollFlags, Result};
use std::time::Duration;

/// An event of a kind that a camera sends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    /// A control has changed.
    Control {
        /// Which control.
        id: u32,
        /// What has changed, in `V4L2_EVENT_CTRL_CH_*` flags.
        changes: u32,
        /// The present value.
        value: i32,
    },
    /// The frame with this sequence number has begun.
    FrameSync(u32),
    /// The signal at the input with this index has changed.
    SourceChange(u32),
    /// The camera of a feed streams, at this size and interval.
    ReaderStarted(Size, Interval),
    /// The camera of a feed does not stream.
    ReaderStopped,
}

impl From<v4l2_event> for Event {
    fn from(event: v4l2_event) -> Self {
        let payload = event.u.bindgen_union_field;
        match event.type_ {
            V4L2_EVENT_CTRL => {
                // The start of a `v4l2_event_ctrl`, whose padding rules out reading it whole.
                let [changes, _type, value]: [u32; 3] = union::read(payload);
                Self::Control {
                    id: event.id,
                    changes,
                    value: value as i32,
                }
            }
            V4L2_EVENT_FRAME_SYNC => {
                let sync: v4l2_event_frame_sync = union::read(payload);
                Self::FrameSync(sync.frame_sequence)
            }
            V4L2_EVENT_SOURCE_CHANGE => Self::SourceChange(event.id),
            RCAM_EVENT_FEED_READER => {
                let reader: rcam_event_feed_reader = union::read(payload);
                if reader == rcam_event_feed_reader::default() {
                    return Self::ReaderStopped;
                }
                assert_eq!(reader.streaming, 1, "{reader:?}");
                let size = Size::new(reader.width, reader.height);
                Self::ReaderStarted(size, Interval(reader.interval))
            }
            other => panic!("an event of type {other}"),
        }
    }
}

impl Node {
    /// `VIDIOC_SUBSCRIBE_EVENT`.
    pub fn subscribe(&self, type_: u32, id: u32, flags: u32) -> Result<()> {
        self.change_subscription(VIDIOC_SUBSCRIBE_EVENT, type_, id, flags)
    }

    /// `VIDIOC_UNSUBSCRIBE_EVENT`.
    pub fn unsubscribe(&self, type_: u32, id: u32) -> Result<()> {
        self.change_subscription(VIDIOC_UNSUBSCRIBE_EVENT, type_, id, 0)
    }

    fn change_subscription(&self, request: u32, type_: u32, id: u32, flags: u32) -> Result<()> {
        let subscription = v4l2_event_subscription {
            type_,
            id,
            flags,
            ..Default::default()
        };
        self.ioctl(request, subscription).map(drop)
    }

    /// Takes an event, if one is pending.
    pub fn pending_event(&self) -> Option<Event> {
        self.event_within(Duration::ZERO)
    }

    /// Waits for an event, and takes it.
    #[track_caller]
    pub fn next_event(&self) -> Event {
        self.event_within(PATIENCE).expect("an event")
    }

    fn event_within(&self, timeout: Duration) -> Option<Event> {
        let happened = self.poll(PollFlags::POLLPRI, timeout);
        happened.contains(PollFlags::POLLPRI).then(|| {
            let event = self.ioctl(VIDIOC_DQEVENT, v4l2_event::default());
            event.expect("DQEVENT").into()
        })
    }
}
