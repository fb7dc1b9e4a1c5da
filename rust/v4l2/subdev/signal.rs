// SPDX-License-Identifier: GPL-2.0

//! Calling a sub-device that decodes TV signals, or receives digital ones.

use super::{pad::outcome, Pad};
use crate::{
    bindings::{self, v4l2_subdev},
    signal::{DvTimings, DvTimingsCap, Edid, InputStatus, Standards},
};
use core::mem;
use kernel::prelude::*;
use media_base::compat::ENODATA;

/// The shim of an operation that takes a `T`, in which it follows no pointer.
type Operation<T> = unsafe extern "C" fn(*mut v4l2_subdev, *mut T) -> c_int;

type TimingsOperation =
    unsafe extern "C" fn(*mut v4l2_subdev, c_uint, *mut bindings::v4l2_dv_timings) -> c_int;

type EdidOperation = unsafe extern "C" fn(*mut v4l2_subdev, *mut bindings::v4l2_edid) -> c_int;

impl Pad<'_> {
    fn ask<T>(self, operation: Operation<T>, mut argument: T) -> Result<T> {
        // SAFETY: The sub-device is registered, and the core checks a pad number in the argument.
        outcome(unsafe { operation(self.subdev.as_ptr(), &mut argument) }).map(|()| argument)
    }

    /// Chooses an input. What its number means is up to the sub-device's driver.
    pub fn s_routing(self, input: u32) -> Result {
        // SAFETY: The sub-device is registered.
        outcome(unsafe { bindings::subdev_s_routing(self.subdev.as_ptr(), input) })
    }

    /// Returns the status of the present input.
    pub fn g_input_status(self) -> Result<InputStatus> {
        self.ask(bindings::subdev_g_input_status, 0)
            .map(InputStatus)
    }

    /// Returns all standards that the sub-device decodes.
    pub fn g_tvnorms(self) -> Result<Standards> {
        self.ask(bindings::subdev_g_tvnorms, 0).map(Standards)
    }

    /// Returns the standard that it is set to.
    pub fn g_std(self) -> Result<Standards> {
        self.ask(bindings::subdev_g_std, 0).map(Standards)
    }

    /// Sets it to one of `standards`.
    pub fn s_std(self, standards: Standards) -> Result {
        // SAFETY: The sub-device is registered.
        outcome(unsafe { bindings::subdev_s_std(self.subdev.as_ptr(), standards.0) })
    }

    /// Returns those of `candidates` that the signal may have.
    pub fn querystd(self, candidates: Standards) -> Result<Standards> {
        self.ask(bindings::subdev_querystd, candidates.0)
            .map(Standards)
    }

    fn timings_call(self, operation: TimingsOperation, timings: &mut DvTimings) -> Result {
        // SAFETY: The sub-device is registered, and the core checks the pad.
        outcome(unsafe { operation(self.subdev.as_ptr(), self.index(), &mut timings.0) })
    }

    /// Returns the timings that it is set to.
    pub fn g_dv_timings(self) -> Result<DvTimings> {
        let mut timings = DvTimings::default();
        self.timings_call(bindings::subdev_g_dv_timings, &mut timings)?;
        Ok(timings)
    }

    /// Sets it to `timings`, which it may complete.
    pub fn s_dv_timings(self, timings: &mut DvTimings) -> Result {
        self.timings_call(bindings::subdev_s_dv_timings, timings)
    }

    /// Measures the signal. With `ERANGE`, `timings` are those that it cannot take.
    pub fn query_dv_timings(self, timings: &mut DvTimings) -> Result {
        self.timings_call(bindings::subdev_query_dv_timings, timings)
    }

    /// Returns the timings at `index` of the pad's list.
    pub fn enum_dv_timings(self, index: u32) -> Result<DvTimings> {
        let entry = bindings::v4l2_enum_dv_timings {
            index,
            pad: self.index(),
            ..Default::default()
        };
        Ok(DvTimings(
            self.ask(bindings::subdev_enum_dv_timings, entry)?.timings,
        ))
    }

    /// Returns which timings the pad takes.
    pub fn dv_timings_cap(self) -> Result<DvTimingsCap> {
        let query = bindings::v4l2_dv_timings_cap {
            pad: self.index(),
            ..Default::default()
        };
        self.ask(bindings::subdev_dv_timings_cap, query)
            .map(DvTimingsCap)
    }

    fn edid_call(self, operation: EdidOperation, Edid(edid): Edid<'_>) -> Result {
        let input = mem::replace(&mut edid.pad, self.index());

        // SAFETY: The sub-device is registered, and the blocks are there by the invariant of
        // `Edid`.
        let errno = unsafe { operation(self.subdev.as_ptr(), edid) };
        edid.pad = input;
        outcome(errno)
    }

    /// Returns whether the pad can have an EDID.
    pub fn has_edid(self) -> bool {
        // INVARIANT: A request for no blocks only counts them.
        let result = self.get_edid(Edid(&mut Default::default()));
        matches!(result, Ok(()) | Err(ENODATA))
    }

    /// Answers a request to read the pad's EDID.
    pub fn get_edid(self, edid: Edid<'_>) -> Result {
        self.edid_call(bindings::subdev_get_edid, edid)
    }

    /// Answers a request to write it.
    pub fn set_edid(self, edid: Edid<'_>) -> Result {
        self.edid_call(bindings::subdev_set_edid, edid)
    }
}
