// SPDX-License-Identifier: GPL-2.0

//! Sub-devices: writing a [`Sensor`] driver, and calling any sub-device through its [`Pad`].
//!
//! C header: `include/media/v4l2-subdev.h`
//!
//! # Examples
//!
//! ```
//! use kernel::prelude::*;
//! use media::{pixel::{BusCode, Size}, v4l2::{format::BusFormat, subdev::RemotePad}};
//!
//! /// Starts `source` at the size that is nearest to VGA, and returns that.
//! fn start(source: &RemotePad) -> Result<Size> {
//!     let wish = BusFormat::new(BusCode::YUYV8_1X16, Size::new(640, 480));
//!     let granted = source.with(|pad| pad.set_fmt(wish))?;
//!     source.enable_streams(1)?;
//!     Ok(granted.size)
//! }
//! ```

mod callbacks;
mod device;
mod devnode;
mod events;
mod pad;
mod registration;
mod remote_pad;
mod sensor;
mod signal;
mod state;
mod streams;

pub(crate) use devnode::{guard_ancillary, register_nodes, unregister_nodes};
pub use events::Events;
pub use pad::Pad;
pub use registration::register;
pub use remote_pad::RemotePad;
pub use sensor::{Change, CodeInfo, PadState, Sensor};
