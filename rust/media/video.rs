// SPDX-License-Identifier: GPL-2.0

//! A video node, `/dev/videoN`.
//!
//! A driver implements [`Operations`] for its ioctls. For capture it adds [`vb2::Operations`] and
//! registers through a [`Builder`]; for output, [`vb2::output::Operations`] and an
//! [`OutputBuilder`]. The same code serves the single-planar and the multi-planar API.
//! Capabilities, the one input or output, buffers, controls, events and priorities need no driver
//! code.
//!
//! C headers: `include/media/v4l2-dev.h`, `include/media/v4l2-ioctl.h`

use crate::{
    format::{Conversions, FormatRequest, PixFormat},
    selection::Target,
    vb2,
};
use core::ops::RangeInclusive;
use kernel::{error::VTABLE_DEFAULT_ERROR, prelude::*};
use pixel::{BusCode, Fourcc, Interval, Rect, Size, SizeRange};

pub mod extended;

mod capture;
mod convert;
mod file;
mod ioctl;
mod node;
mod output;
mod producer;
mod state_event;

pub use capture::Builder;
pub use output::OutputBuilder;
pub use state_event::StateEvent;

/// Which list of formats an application walks.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum FormatFilter {
    /// The formats that can be set.
    Usable,
    /// All that the driver knows (`V4L2_FMTDESC_FLAG_ENUM_ALL`). Not on a media-centric node.
    All,
    /// The formats that can be made from a bus code. Only on a media-centric node.
    Code(BusCode),
}

/// An entry in a list of formats. The core adds its description and whether it is compressed.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct FormatInfo {
    /// The pixel format.
    pub fourcc: Fourcc,
    /// What an application can choose about its colorimetry.
    pub conversions: Conversions,
}

/// What the node's queue is doing, for whichever opener.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct QueueStatus {
    /// Buffers have been allocated.
    pub busy: bool,
    /// A stream runs.
    pub streaming: bool,
}

/// A call of an ioctl that V4L2 does not define, by a 64-bit or a 32-bit program.
#[non_exhaustive]
pub struct PrivateIoctl<'a> {
    /// The whole ioctl number.
    pub command: u32,
    /// A copy of the argument, of the size in `command`. It is copied back on success.
    pub argument: &'a mut [u8],
    /// Whether no other file has a higher priority, so that this one may change things.
    pub has_priority: bool,
    /// What the queue is doing.
    pub queue: QueueStatus,
    /// Whether the node is an output.
    pub is_output: bool,
}

/// The ioctls of a video node. The node's mutex is held around every method.
///
/// A wrong buffer type has been refused, and reserved fields are cleared. An ioctl whose method is
/// not implemented gives `ENOTTY`. `VIDIOC_G_FMT` is answered from [`vb2::Formatted::format`].
#[vtable]
pub trait Operations: vb2::Formatted {
    /// `VIDIOC_ENUM_FMT`. Gives `EINVAL` at the end of the list.
    fn enum_format(&self, filter: FormatFilter, index: u32) -> Result<FormatInfo>;

    /// `VIDIOC_TRY_FMT`.
    fn try_format(&self, request: &FormatRequest) -> Result<PixFormat>;

    /// `VIDIOC_S_FMT`.
    fn set_format(&mut self, request: &FormatRequest, queue: QueueStatus) -> Result<PixFormat>;

    /// `VIDIOC_ENUM_FRAMESIZES`. Whether sizes are discrete, stepwise or continuous follows from
    /// the range.
    fn enum_frame_size(&self, _fourcc: Fourcc, _index: u32) -> Result<SizeRange> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_ENUM_FRAMEINTERVALS`.
    fn enum_frame_interval(&self, _fourcc: Fourcc, _size: Size, _index: u32) -> Result<Interval> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_ENUM_FRAMEINTERVALS`, in place of the above for a node that takes any in a range.
    fn interval_range(&self, _fourcc: Fourcc, _size: Size) -> Result<RangeInclusive<Interval>> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_G_PARM`.
    fn interval(&self) -> Result<Interval> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_S_PARM`. A request with a zero in it asks for the default.
    fn set_interval(&mut self, _request: Interval, _queue: QueueStatus) -> Result<Interval> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_G_SELECTION`, `VIDIOC_G_CROP` and `VIDIOC_CROPCAP`.
    fn selection(&self, _target: Target) -> Result<Rect> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_S_SELECTION` and `VIDIOC_S_CROP`.
    fn set_crop(&mut self, _request: Rect, _queue: QueueStatus) -> Result<Rect> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_LOG_STATUS`.
    fn log_status(&self) {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// Any other ioctl. Gives `ENOTTY` for an unknown one.
    ///
    /// The argument must have the same layout for 32-bit programs, and hold no pointers.
    fn private_ioctl(&mut self, _call: PrivateIoctl<'_>) -> Result {
        build_error!(VTABLE_DEFAULT_ERROR)
    }
}
