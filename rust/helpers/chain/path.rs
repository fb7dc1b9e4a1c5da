// SPDX-License-Identifier: GPL-2.0

//! The way that pixels take at present.

use kernel::prelude::*;
use media_base::compat::ENOLINK;
use pixel::{BusCode, Rect};
use v4l2::{format::BusFormat, selection::Target, subdev::Pad};

/// The mask of stream 0, the only one on a pad that is not multiplexed.
pub(super) const STREAM: u64 = 1;

/// The most sub-devices in a row, the sensor included. It also ends a walk around a loop.
const MAX_LENGTH: usize = 8;

/// One sub-device on the way.
#[derive(Clone, Copy)]
pub(super) struct Hop<'a> {
    /// The pad that the pixels leave by.
    pub(super) source: Pad<'a>,
    /// The pad that they come in by, unless they begin here.
    pub(super) sink: Option<Pad<'a>>,
}

impl<'a> Hop<'a> {
    /// Like [`Pad::trying`], for both pads.
    pub(super) fn trying<R>(self, f: impl FnOnce(Hop<'_>) -> Result<R>) -> Result<R> {
        let sink = self.sink.map(Pad::index);
        self.source.trying(|source| {
            let sink = source.sinks().find(|pad| Some(pad.index()) == sink);
            f(Hop { source, sink })
        })
    }

    /// Has a sensor send its nearest format to `request`, and returns that.
    ///
    /// The size of one that has a scaler is that of a rectangle at the scaler's input.
    pub(super) fn produce(self, request: BusFormat) -> Result<BusFormat> {
        let answer = self.source.set_fmt(request)?;
        let compose = |sink: Pad<'_>| sink.set_selection(Target::Compose, Rect::of(request.size));
        match self.sink.map(compose) {
            Some(Ok(_)) => self.source.get_fmt(),
            None | Some(Err(EINVAL | ENOTTY)) => Ok(answer),
            Some(Err(error)) => Err(error),
        }
    }

    /// Returns the pad that has the crop rectangle.
    pub(super) fn cropping(self) -> Pad<'a> {
        self.sink.unwrap_or(self.source)
    }
}

/// Which hops [`Path::start_upstream`] has started.
pub(super) type Started = [bool; MAX_LENGTH];

/// The sub-devices along the enabled links, from the capture device up to the sensor.
pub(super) struct Path<'a> {
    hops: [Option<Hop<'a>>; MAX_LENGTH],
    /// Which hop is the sensor. There is none behind a multiplexer that has no input chosen.
    ///
    /// Of a sensor that has several sub-devices, it is the last that the pixels pass.
    sensor: Option<usize>,
}

impl<'a> Path<'a> {
    /// Follows the enabled links upstream from `head`.
    pub(super) fn from(head: Pad<'a>) -> Self {
        let mut this = Self {
            hops: [None; MAX_LENGTH],
            sensor: None,
        };
        let mut next = Some(head);
        let mut origin = None;
        for slot in &mut this.hops {
            let Some(source) = next.take() else {
                break;
            };
            let hop = slot.insert(Hop { source, sink: None });

            if source.is_camera_sensor() || !source.sinks().any(Pad::has_source) {
                origin = Some(source);
                break;
            }
            for sink in source.sinks() {
                if let Some(remote) = sink.remote() {
                    (hop.sink, next) = (Some(sink), Some(remote));
                    break;
                }
            }
        }
        this.sensor = origin.and_then(|origin| {
            let is_part =
                |hop: &Hop<'_>| origin.is_camera_sensor() && hop.source.shares_device(origin);
            this.hops()
                .position(|hop| hop.sink.is_none() || is_part(hop))
        });
        this
    }

    /// Lists the sub-devices, from the capture device upstream.
    pub(super) fn hops(&self) -> impl DoubleEndedIterator<Item = &Hop<'a>> {
        self.hops.iter().flatten()
    }

    /// Returns the sensor, or `ENOLINK` if the enabled links lead to none.
    pub(super) fn sensor(&self) -> Result<Hop<'a>> {
        self.sensor
            .and_then(|index| *self.hops.get(index)?)
            .ok_or(ENOLINK)
    }

    /// Lists the inputs and outputs of the sub-devices after the sensor, from the sensor down.
    fn downstream(&self) -> impl Iterator<Item = (Pad<'a>, Pad<'a>)> + '_ {
        let hops = self
            .hops
            .iter()
            .take(self.sensor.unwrap_or(0))
            .rev()
            .flatten();
        hops.filter_map(|hop| Some((hop.sink?, hop.source)))
    }

    /// Returns whether the sub-devices after the sensor take `code` at their inputs.
    pub(super) fn carries(&self, code: BusCode) -> Result<bool> {
        for (sink, _) in self.downstream() {
            let answer = sink.trying(|pad| {
                pad.set_fmt(BusFormat {
                    code,
                    ..pad.get_fmt()?
                })
            });
            match answer {
                Ok(answer) if answer.code != code => return Ok(false),
                Err(ENOMEM) => return Err(ENOMEM),
                _ => {}
            }
        }
        Ok(true)
    }

    /// See [`Chain::set_format`](crate::Chain::set_format).
    pub(super) fn set_format(&self, request: BusFormat) -> Result<BusFormat> {
        let sensor = self.sensor()?;
        let sent = match sensor.produce(request) {
            Err(ENOTTY) => sensor.source.get_fmt(),
            answer => answer,
        }?;
        self.downstream().try_fold(sent, |format, (sink, source)| {
            match sink.set_fmt(format) {
                // Not every driver hands on what the pixels mean.
                Ok(_) | Err(ENOTTY) => Ok(BusFormat {
                    colorimetry: format.colorimetry,
                    ..source.get_fmt()?
                }),
                Err(error) => Err(error),
            }
        })
    }

    /// Starts each sub-device that its neighbour downstream has not started, or none.
    ///
    /// Those of one device are left to its driver.
    pub(super) fn start_upstream(&self) -> Result<Started> {
        let mut started = Started::default();
        let pairs = self.hops().zip(self.hops().skip(1));

        let result =
            pairs
                .zip(started.iter_mut().skip(1))
                .try_for_each(|((next, hop), started)| {
                    if hop.source.shares_device(next.source) || hop.source.is_streaming() {
                        return Ok(());
                    }
                    match hop.source.enable_streams(STREAM) {
                        Err(ENOTTY) => Ok(()),
                        result => result.map(|()| *started = true),
                    }
                });
        result
            .inspect_err(|_| self.stop_upstream(started))
            .map(|()| started)
    }

    /// Stops those sub-devices, from the sensor down.
    pub(super) fn stop_upstream(&self, started: Started) {
        for (hop, started) in self.hops.iter().zip(started).rev() {
            if let (Some(hop), true) = (hop, started) {
                let _ = hop.source.disable_streams(STREAM);
            }
        }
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
