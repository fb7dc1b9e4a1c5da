// SPDX-License-Identifier: GPL-2.0

//! Controls.
//!
//! A driver lists its controls in a table of [`Control`], and reads and adjusts them through
//! [`Controls`]. The C control framework validates values and sends the events.
//!
//! C header: `include/media/v4l2-ctrls.h`
//!
//! # Examples
//!
//! ```
//! use kernel::prelude::*;
//! use media::ctrl::{Control, Controls, Id};
//!
//! const LAMP: Id = Id::user(0x1000);
//!
//! const TABLE: &[Control] = &[
//!     Control::integer(Id::BRIGHTNESS, -128..=127, 0),
//!     Control::boolean(LAMP).named(c"Lamp"),
//! ];
//!
//! fn is_lit(controls: &Controls<'_>) -> Result<bool> {
//!     Ok(controls.get(LAMP)? != 0)
//! }
//! ```

use crate::bindings;
use core::ops::RangeInclusive;
use kernel::prelude::*;

mod handler;
mod set;

pub(crate) use handler::Handler;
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
    ANALOGUE_GAIN BRIGHTNESS CONTRAST EXPOSURE HBLANK HFLIP HUE PIXEL_RATE SATURATION TEST_PATTERN
    VBLANK VFLIP
}

impl Id {
    /// Returns `V4L2_CID_USER_BASE + offset`, for a control of the driver's own.
    pub const fn user(offset: u16) -> Self {
        Self(bindings::V4L2_CID_USER_BASE + offset as u32)
    }
}

/// The description of a control. A standard one takes its name and flags from the framework.
#[derive(Clone, Copy)]
pub struct Control {
    id: Id,
    name: Option<&'static CStr>,
    type_: bindings::v4l2_ctrl_type,
    min: i64,
    max: i64,
    default: i64,
    items: &'static [&'static CStr],
}

impl Control {
    /// Describes a number.
    pub const fn integer(id: Id, range: RangeInclusive<i64>, default: i64) -> Self {
        Self {
            id,
            name: None,
            type_: bindings::V4L2_CTRL_TYPE_INTEGER,
            min: *range.start(),
            max: *range.end(),
            default,
            items: &[],
        }
    }

    /// Describes a switch that is off by default.
    pub const fn boolean(id: Id) -> Self {
        Self {
            type_: bindings::V4L2_CTRL_TYPE_BOOLEAN,
            ..Self::integer(id, 0..=1, 0)
        }
    }

    /// Describes a choice among `items`, of which the first is the default.
    pub const fn menu(id: Id, items: &'static [&'static CStr]) -> Self {
        Self {
            type_: bindings::V4L2_CTRL_TYPE_MENU,
            items,
            ..Self::integer(id, 0..=items.len() as i64 - 1, 0)
        }
    }

    /// Names a control that is not a standard one.
    pub const fn named(self, name: &'static CStr) -> Self {
        Self {
            name: Some(name),
            ..self
        }
    }
}
