// SPDX-License-Identifier: GPL-2.0

//! The sensor's registers.

use super::faults::Faults;
use media::{
    imaging::{Effects, Pattern, Picture, Tuning},
    pixel::{Format, MAX_SIZE},
    v4l2::subdev::PadState,
};

/// All that decides what a frame looks like, and when it comes.
#[derive(Clone, Copy)]
pub(super) struct Registers {
    /// The pad's state, with a standard bus code, and cropped further by any zoom.
    pub(super) state: PadState,
    pub(super) pattern: Pattern,
    pub(super) hflip: bool,
    pub(super) vflip: bool,
    pub(super) tuning: Tuning,
    pub(super) effects: Effects,
    /// In lines. `tuning` has the effect of this and the next.
    pub(super) exposure: u32,
    pub(super) analogue_gain: u32,
    pub(super) faults: Faults,
}

impl Registers {
    /// Returns the values after reset.
    pub(super) fn new(state: PadState) -> Self {
        Self {
            state,
            pattern: Pattern::Scene,
            hflip: false,
            vflip: false,
            tuning: Tuning::NEUTRAL,
            effects: Effects::NONE,
            exposure: 0,
            analogue_gain: 0,
            faults: Faults::default(),
        }
    }

    /// Returns the frame interval in nanoseconds.
    pub(super) fn period(&self) -> u64 {
        self.state.interval.as_nanos().unwrap_or(u64::MAX)
    }

    /// Returns the `struct rcam_sim_embedded_data` of `include/uapi/linux/rcam.h`.
    pub(super) fn embedded_data(&self, sequence: u32) -> [u32; 4] {
        [sequence, self.exposure, self.analogue_gain, 0].map(u32::to_le)
    }

    pub(super) fn picture(&self, format: &'static Format, sequence: u32, time_ns: u64) -> Picture {
        let bus = self.state.format;
        Picture {
            format,
            size: bus.size,
            encoding: bus.colorimetry.matrix(),
            range: bus.colorimetry.range(),
            array: MAX_SIZE,
            crop: self.state.crop,
            hflip: self.hflip,
            vflip: self.vflip,
            pattern: self.pattern,
            tuning: self.tuning,
            sequence,
            time_ns,
        }
    }
}
