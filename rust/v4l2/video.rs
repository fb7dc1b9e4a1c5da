// SPDX-License-Identifier: GPL-2.0

//! A video node, `/dev/videoN`, for images or for metadata.
//!
//! A driver implements [`Operations`] for its ioctls, and registers through a [`Builder`]. For its
//! queue it implements [`vb2::Operations`] too, or leaves that to a helper. The same code serves
//! the single-planar and the multi-planar API. Capabilities, the buffer ioctls, events and
//! priorities need no driver code.
//!
//! C headers: `include/media/v4l2-dev.h`, `include/media/v4l2-ioctl.h`

use crate::{
    bindings,
    colorimetry::Conversions,
    selection::Target,
    signal::{InputStatus, Standards},
    vb2,
};
use core::ops::RangeInclusive;
use kernel::{error::VTABLE_DEFAULT_ERROR, prelude::*};
use pixel::{BusCode, Fourcc, Interval, Rect, Size, SizeRange};

mod builder;
mod convert;
mod device;
mod file;
mod ioctl;
mod output;
mod receiver;
mod state_event;

pub use builder::{Builder, FrameSync};
pub use convert::NodeFormat;
pub use file::Owner;
pub use output::{FileIo, FileOperations, Ioctl, WriteMode};
pub use receiver::{Receiver, Signals};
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

impl From<Fourcc> for FormatInfo {
    fn from(fourcc: Fourcc) -> Self {
        Self {
            fourcc,
            conversions: Conversions::NONE,
        }
    }
}

/// An entry in a list of frame intervals.
#[derive(Clone, Debug, Eq, PartialEq)]
pub enum Intervals {
    /// One interval.
    Discrete(Interval),
    /// Any in a range. Such a list has no other entry.
    Continuous(RangeInclusive<Interval>),
}

/// A connector of a capture device.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Input<'a> {
    /// The name that users see, of up to 31 bytes.
    pub name: &'a CStr,
    /// What is known to be amiss.
    pub status: InputStatus,
    /// The TV standards that it takes.
    pub standards: Standards,
    /// Whether it has DV timings.
    pub has_dv_timings: bool,
}

impl Input<'static> {
    /// The one input of a node that says nothing else.
    pub const CAMERA: Self = Self {
        name: c"Camera",
        status: InputStatus::OK,
        standards: Standards::UNKNOWN,
        has_dv_timings: false,
    };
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

impl PrivateIoctl<'_> {
    /// The first number, of the type `'V'`, that is left to drivers.
    pub const BASE: u32 = bindings::BASE_VIDIOC_PRIVATE;
}

/// A `struct v4l2_ioctl_ops`. The node's mutex is held around every method, and each may sleep.
///
/// A wrong buffer type has been refused, and reserved fields are cleared. An ioctl whose method is
/// not implemented gives `ENOTTY`, except those of the inputs: by default there is one.
#[vtable]
pub trait Operations: 'static {
    /// `PixFormat` for a node with images, and `MetaFormat` for one with metadata.
    type Format: NodeFormat;

    /// Learns that a capture node is being opened while no other file has it open.
    fn first_open(&mut self) {}

    /// `VIDIOC_ENUM_FMT`. Gives `EINVAL` at the end of the list.
    fn enum_fmt(&self, filter: FormatFilter, index: u32) -> Result<FormatInfo>;

    /// `VIDIOC_G_FMT`.
    fn g_fmt(&self) -> Self::Format;

    /// `VIDIOC_TRY_FMT`. It answers with the nearest format that works.
    fn try_fmt(&self, request: &Self::Format) -> Result<Self::Format>;

    /// `VIDIOC_S_FMT`. While the queue is busy, its buffers must go on fitting the format.
    fn s_fmt(&mut self, request: &Self::Format, queue: QueueStatus) -> Result<Self::Format>;

    /// `VIDIOC_ENUM_FRAMESIZES`. Whether sizes are discrete, stepwise or continuous follows from
    /// the range.
    fn enum_framesizes(&self, _fourcc: Fourcc, _index: u32) -> Result<SizeRange> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_ENUM_FRAMEINTERVALS`.
    fn enum_frameintervals(&self, _fourcc: Fourcc, _size: Size, _index: u32) -> Result<Intervals> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_G_PARM`. Returns the time for each frame.
    fn g_parm(&self) -> Result<Interval> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_S_PARM`. A request with a zero in it asks for the default.
    fn s_parm(&mut self, _request: Interval, _queue: QueueStatus) -> Result<Interval> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_G_SELECTION`, `VIDIOC_G_CROP` and `VIDIOC_CROPCAP`. Another target is `EINVAL`.
    fn g_selection(&self, _target: Target) -> Result<Rect> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_S_SELECTION` and `VIDIOC_S_CROP`. Another target is `EINVAL`.
    fn s_selection(
        &mut self,
        _target: Target,
        _request: Rect,
        _queue: QueueStatus,
    ) -> Result<Rect> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_ENUMINPUT`. Gives `EINVAL` at the end of the list.
    fn enum_input(&self, index: u32) -> Result<Input<'_>> {
        (index == 0).then_some(Input::CAMERA).ok_or(EINVAL)
    }

    /// `VIDIOC_G_INPUT`.
    fn g_input(&self) -> u32 {
        0
    }

    /// `VIDIOC_S_INPUT`, with an `index` that [`Operations::enum_input`] knows.
    fn s_input(&mut self, _index: u32, _queue: QueueStatus) -> Result {
        Ok(())
    }

    /// Returns the ioctls for TV standards, DV timings and EDID, if the node has any.
    fn receiver(&mut self) -> Option<&mut dyn Receiver> {
        None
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

/// What is behind a node: the driver of its queue, and through that the driver of its ioctls.
///
/// A type that has both kinds of operations is one. So is a helper's queue, which holds a driver.
pub trait Node: vb2::Operations {
    /// What answers the ioctls.
    type Driver: Operations;

    /// Returns the driver of the ioctls.
    fn driver(&mut self) -> &mut Self::Driver;
}

impl<T: Operations + vb2::Operations> Node for T {
    type Driver = T;

    fn driver(&mut self) -> &mut T {
        self
    }
}
