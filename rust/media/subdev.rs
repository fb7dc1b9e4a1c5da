// SPDX-License-Identifier: GPL-2.0

//! Sub-devices: writing a [`Sensor`] driver, and using one through a [`Remote`].
//!
//! C header: `include/media/v4l2-subdev.h`
//!
//! # Examples
//!
//! ```
//! use kernel::prelude::*;
//! use media::{format::BusFormat, pixel::{BusCode, Size}, subdev::Remote};
//!
//! /// Starts `sensor` at the size that is nearest to VGA, and returns that.
//! fn start(sensor: &Remote) -> Result<Size> {
//!     let wish = BusFormat::new(BusCode::YUYV8_1X16, Size::new(640, 480));
//!     let granted = sensor.set_format(wish)?;
//!     sensor.start()?;
//!     Ok(granted.size)
//! }
//! ```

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
