// SPDX-License-Identifier: GPL-2.0

//! The way that pixels take at present.

use kernel::prelude::*;
use v4l2::subdev::Pad;

/// The most sub-devices in a row, the sensor included. It also ends a walk around a loop.
const MAX_LENGTH: usize = 8;

/// One sub-device on the way.
#[derive(Clone, Copy)]
pub(super) struct Hop<'a> {
    /// The pad that the pixels leave by.
    pub(super) source: Pad<'a>,
    /// The pad that they come in by. The sensor has none.
    pub(super) sink: Option<Pad<'a>>,
}

/// The sub-devices along the enabled links, from the capture device up to the sensor.
pub(super) struct Path<'a> {
    hops: [Option<Hop<'a>>; MAX_LENGTH],
    /// The sensor's pad. There is none behind a multiplexer that has no input chosen.
    sensor: Option<Pad<'a>>,
}

impl<'a> Path<'a> {
    /// Follows the enabled links upstream from `head`.
    pub(super) fn from(head: Pad<'a>) -> Self {
        let mut this = Self {
            hops: [None; MAX_LENGTH],
            sensor: None,
        };
        let mut next = Some(head);
        for slot in &mut this.hops {
            let Some(source) = next.take() else {
                break;
            };
            let hop = slot.insert(Hop { source, sink: None });

            if source.is_camera_sensor() || source.sinks().next().is_none() {
                this.sensor = Some(source);
                break;
            }
            for sink in source.sinks() {
                if let Some(remote) = sink.remote() {
                    (hop.sink, next) = (Some(sink), Some(remote));
                    break;
                }
            }
        }
        this
    }

    /// Lists the sub-devices, from the capture device upstream.
    pub(super) fn hops(&self) -> impl DoubleEndedIterator<Item = &Hop<'a>> {
        self.hops.iter().flatten()
    }

    /// Returns the sensor's pad, or `ENOLINK` if the enabled links lead to none.
    pub(super) fn sensor(&self) -> Result<Pad<'a>> {
        self.sensor.ok_or(ENOLINK)
    }

    /// Switches on each sub-device that waits to be told, or none.
    pub(super) fn power_on(&self) -> Result {
        for (done, hop) in self.hops().enumerate() {
            match hop.source.s_power(true) {
                Ok(()) | Err(ENOTTY) => {}
                Err(error) => {
                    self.power_off(done);
                    return Err(error);
                }
            }
        }
        Ok(())
    }

    /// Switches the first `count` sub-devices off.
    pub(super) fn power_off(&self, count: usize) {
        for hop in self.hops().take(count) {
            let _ = hop.source.s_power(false);
        }
    }
}
