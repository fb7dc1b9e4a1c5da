// SPDX-License-Identifier: GPL-2.0

//! What describes the signal at an analogue or a digital input.
//!
//! C headers: `include/uapi/linux/videodev2.h`, `include/media/v4l2-dv-timings.h`

use crate::{bindings, format::interval_from_raw};
use pixel::Interval;

/// The `V4L2_IN_ST_*` flags of an input.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct InputStatus(pub u32);

impl InputStatus {
    /// Nothing is known to be amiss.
    pub const OK: Self = Self(0);

    /// `V4L2_IN_ST_NO_SIGNAL`.
    pub const NO_SIGNAL: Self = Self(bindings::V4L2_IN_ST_NO_SIGNAL);
}

/// A set of TV standards: a `v4l2_std_id`.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Standards(pub u64);

impl Standards {
    /// The empty set.
    pub const UNKNOWN: Self = Self(0);

    /// Returns whether one of them has 525 lines, and so sends the bottom field first.
    pub fn has_525_lines(self) -> bool {
        self.0 & u64::from(bindings::STANDARDS_525_60) != 0
    }
}

/// The timings of a digital signal: a `struct v4l2_dv_timings`.
#[derive(Clone, Copy, Default)]
pub struct DvTimings(pub(crate) bindings::v4l2_dv_timings);

impl DvTimings {
    /// Returns whether both describe the same signal.
    pub fn matches(&self, other: &Self) -> bool {
        // SAFETY: The function only compares numbers.
        unsafe { bindings::v4l2_match_dv_timings(&self.0, &other.0, 0, false) }
    }

    /// Returns the time for each frame, or a second if the timings make no sense.
    pub fn interval(&self) -> Interval {
        // SAFETY: The function only calculates, and checks its divisor.
        interval_from_raw(unsafe { bindings::v4l2_calc_timeperframe(&self.0) })
    }
}

/// The timings that a receiver can take: a `struct v4l2_dv_timings_cap`.
#[derive(Clone, Copy)]
pub struct DvTimingsCap(pub(crate) bindings::v4l2_dv_timings_cap);

/// An application's request to read or write an EDID.
///
/// It serves once, because the answer may name more blocks than the request has room for.
///
/// # Invariants
///
/// `edid` points to `blocks` blocks of kernel memory, which are ours for `'a`.
pub struct Edid<'a>(pub(crate) &'a mut bindings::v4l2_edid);

impl Edid<'_> {
    /// Returns the index of the input that it is about.
    pub fn input(&self) -> u32 {
        self.0.pad
    }
}
