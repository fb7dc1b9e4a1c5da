// SPDX-License-Identifier: GPL-2.0

//! Sub-devices: writing a [`Sensor`] driver, and using one through a [`Remote`].
//!
//! C header: `include/media/v4l2-subdev.h`

mod callbacks;
mod chain;
mod device;
mod node;
mod remote;
mod sensor;

pub use device::{register, Events};
pub(crate) use node::adopt_nodes;
pub use remote::Remote;
pub use sensor::{Change, CodeInfo, PadState, Sensor};
