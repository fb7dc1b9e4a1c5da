// SPDX-License-Identifier: GPL-2.0

//! The device nodes of a camera.
//!
//! The methods cover what many tests need. For the rest, [`Node::ioctl`] takes the structures of
//! [`crate::uapi`] as they are.

mod control;
mod event;
mod format;
mod media;
mod node;
mod queue;
mod subdev;
mod units;
mod video;

pub use crate::sys::{
    ioctl::{Plane, Topology},
    mapping::Mapping,
};
pub use event::Event;
pub use format::{Colorimetry, Format, PlaneFormat};
pub use media::Media;
pub use node::{enumerate, text, Node};
pub use queue::{Buffer, Queue};
pub use subdev::{BusFormat, Subdev, Which};
pub use units::{Fourcc, Interval, Rect, Size};
pub use video::{FrameSizes, Video};
