// SPDX-License-Identifier: GPL-2.0

//! The ioctls for TV standards, DV timings and EDID, which a bridge answers.

use crate::{bridge::digital_pad, capture::Capture};
use kernel::prelude::*;
use media::{
    compat::ENODATA,
    v4l2::{
        signal::{DvTimings, DvTimingsCap, Edid, Standards},
        subdev::Pad,
        video::{QueueStatus, Receiver, Signals},
    },
};

impl Capture {
    /// Calls the source. The node has the ioctl, so a source that lacks it has no data.
    fn ask<R>(&self, call: impl FnOnce(Pad<'_>) -> Result<R>) -> Result<R> {
        match self.source.sensor.with_sensor(call) {
            Err(ENOTTY) => Err(ENODATA),
            result => result,
        }
    }

    /// Has `set` change the signal from `old` to `new`, and the format follow, or changes nothing.
    fn change_signal<T>(
        &mut self,
        queue: QueueStatus,
        old: T,
        new: T,
        set: impl Fn(Pad<'_>, T) -> Result,
    ) -> Result {
        self.source
            .reconfigure(|is_running| match is_running || queue.busy {
                true => Err(EBUSY),
                false => self.ask(|pad| set(pad, new)),
            })?;
        self.follow_sensor().inspect_err(|_| {
            // If the source refuses this too, STREAMON finds out.
            let _ = self.ask(|pad| set(pad, old));
        })
    }

    fn edid_call(&self, edid: Edid<'_>, call: impl FnOnce(Pad<'_>, Edid<'_>) -> Result) -> Result {
        self.bridge.describe(edid.input(), &self.source.sensor)?;
        self.ask(|pad| call(digital_pad(pad), edid))
    }
}

impl Receiver for Capture {
    fn signals(&self) -> Signals {
        self.bridge.signals
    }

    fn g_std(&self) -> Result<Standards> {
        self.ask(|pad| pad.g_std())
    }

    fn s_std(&mut self, standards: Standards, queue: QueueStatus) -> Result {
        match self.g_std()? {
            old if old == standards => Ok(()),
            old => self.change_signal(queue, old, standards, |pad, it| pad.s_std(it)),
        }
    }

    fn querystd(&self, candidates: Standards) -> Result<Standards> {
        self.ask(|pad| pad.querystd(candidates))
    }

    fn g_dv_timings(&self) -> Result<DvTimings> {
        self.ask(|pad| digital_pad(pad).g_dv_timings())
    }

    fn s_dv_timings(&mut self, timings: DvTimings, queue: QueueStatus) -> Result<DvTimings> {
        let old = self.g_dv_timings()?;
        if !old.matches(&timings) {
            self.change_signal(queue, old, timings, |pad, mut it| {
                digital_pad(pad).s_dv_timings(&mut it)
            })?;
        }
        self.g_dv_timings()
    }

    fn query_dv_timings(&self, timings: &mut DvTimings) -> Result {
        self.ask(|pad| digital_pad(pad).query_dv_timings(timings))
    }

    fn enum_dv_timings(&self, index: u32) -> Result<DvTimings> {
        self.ask(|pad| digital_pad(pad).enum_dv_timings(index))
    }

    fn dv_timings_cap(&self) -> Result<DvTimingsCap> {
        self.ask(|pad| digital_pad(pad).dv_timings_cap())
    }

    fn g_edid(&self, edid: Edid<'_>) -> Result {
        self.edid_call(edid, |pad, edid| pad.get_edid(edid))
    }

    fn s_edid(&mut self, edid: Edid<'_>) -> Result {
        self.edid_call(edid, |pad, edid| pad.set_edid(edid))
    }
}
