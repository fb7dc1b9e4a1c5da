// SPDX-License-Identifier: GPL-2.0

//! Controls.
//!
//! A driver lists its controls in a table of [`Control`], and reads and adjusts them through
//! [`Controls`]. A sensor gives the table to its sub-device, and a video node has a [`Handler`].
//! The C control framework validates values and sends the events.
//!
//! C header: `include/media/v4l2-ctrls.h`
//!
//! # Examples
//!
//! ```
//! use kernel::prelude::*;
//! use media::v4l2::ctrl::{Control, Controls, Id};
//!
//! const LAMP: Id = Id::user(0x1000);
//!
//! const TABLE: &[Control] = &[
//!     Control::integer(Id::BRIGHTNESS, -128..=127, 0),
//!     Control::boolean(LAMP).named(c"Lamp"),
//!     // While the gain is automatic, the next control is inactive and volatile.
//!     Control::boolean(Id::AUTOGAIN).auto_cluster(1, 0, true),
//!     Control::integer(Id::GAIN, 0..=1024, 256).step(16),
//! ];
//!
//! fn is_lit(controls: &Controls<'_>) -> Result<bool> {
//!     Ok(controls.get(LAMP)? != 0)
//! }
//! ```

use crate::bindings;

mod control;
mod handler;
mod raw;
mod set;

pub use control::Control;
pub use handler::{Handler, Operations};
pub(crate) use raw::RawHandler;
pub(crate) use set::ControlSet;
pub use set::Controls;

/// The number that identifies a control.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Id(pub u32);

macro_rules! standard_ids {
    ($($name:ident)*) => {
        impl Id {
            $(
                #[doc = concat!("`V4L2_CID_", stringify!($name), "`.")]
                pub const $name: Self =
                    Self(kernel::macros::paste!(bindings::[<V4L2_CID_ $name>]));
            )*
        }
    };
}

standard_ids! {
    ANALOGUE_GAIN AUTO_WHITE_BALANCE AUTOGAIN BACKLIGHT_COMPENSATION BRIGHTNESS CONTRAST EXPOSURE
    EXPOSURE_ABSOLUTE EXPOSURE_AUTO EXPOSURE_AUTO_PRIORITY FOCUS_ABSOLUTE FOCUS_AUTO GAIN GAMMA
    HBLANK HFLIP HUE LINK_FREQ PAN_ABSOLUTE PIXEL_RATE POWER_LINE_FREQUENCY SATURATION SHARPNESS
    TEST_PATTERN TILT_ABSOLUTE VBLANK VFLIP WHITE_BALANCE_TEMPERATURE ZOOM_ABSOLUTE
}

impl Id {
    /// Returns `V4L2_CID_USER_BASE + offset`, for a control of the driver's own.
    pub const fn user(offset: u16) -> Self {
        Self(bindings::V4L2_CID_USER_BASE + offset as u32)
    }
}
