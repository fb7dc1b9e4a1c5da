// SPDX-License-Identifier: GPL-2.0

//! All that can differ from one camera to another.

use crate::sensor;
use kernel::{prelude::*, str::CString};
use media::pixel::Size;

/// Where a camera faces. The values are those of the firmware property `orientation`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Orientation {
    Front = 0,
    Back = 1,
    External = 2,
}

/// A habit of a real DMA controller that the simulated one takes on.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum DmaQuirk {
    None,
    InterleavedOnly,
    OneSegment,
    /// It takes one segment, and by the firmware's word only one transfer at a time.
    OneAtATime,
    FewDescriptors,
    NoResult,
    CallbackInIssue,
    /// It must not run dry, and its sensor announces no frames.
    FreeRunning,
}

/// `Documentation/admin-guide/media/rcam-sim.rst` describes each of these.
pub(crate) struct Settings {
    pub(crate) io_mc: bool,
    pub(crate) mplane: bool,
    pub(crate) contiguous: bool,
    pub(crate) any_size: bool,
    /// Off by default, because v4l2-compliance fails every node that has these ioctls.
    pub(crate) subdev_intervals: bool,
    pub(crate) max_size: Size,
    pub(crate) node: Option<u8>,
    pub(crate) card: CString,
    pub(crate) driver: CString,
    pub(crate) orientation: Orientation,
    pub(crate) rotation: u32,
    pub(crate) dma_quirk: DmaQuirk,
}

impl Settings {
    /// Returns the defaults.
    pub(crate) fn new() -> Result<Self> {
        Ok(Self {
            io_mc: false,
            mplane: false,
            contiguous: false,
            any_size: false,
            subdev_intervals: false,
            max_size: sensor::ARRAY,
            node: None,
            card: c"rcam simulated camera".try_into()?,
            driver: c"rcam".try_into()?,
            orientation: Orientation::External,
            rotation: 0,
            dma_quirk: DmaQuirk::None,
        })
    }
}
