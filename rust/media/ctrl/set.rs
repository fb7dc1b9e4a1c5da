// SPDX-License-Identifier: GPL-2.0

//! The controls of one driver, and its access to them.

use super::{Control, Handler, Id};
use crate::bindings;
use core::{ops::RangeInclusive, ptr::NonNull};
use kernel::{device::Device, error::to_result, prelude::*};

struct Entry {
    id: Id,
    raw: NonNull<bindings::v4l2_ctrl>,
    /// The array that the `qmenu` of `raw` points to.
    _menu: KVec<*const c_char>,
}

/// The controls that were made from a table.
///
/// The framework's own look-up takes the handler's lock, which callbacks already hold.
#[derive(Default)]
pub(crate) struct ControlSet(KVec<Entry>);

// SAFETY: The pointers lead to C objects and constant strings, which belong to no thread.
unsafe impl Send for ControlSet {}

impl ControlSet {
    /// Adds the controls of `table` to `handler`, which is that of `dev`.
    ///
    /// Gives `EEXIST`, with a line in the log, for an ID that the handler has already.
    ///
    /// # Safety
    ///
    /// The set must outlive every query of the handler's menus.
    pub(crate) unsafe fn new(
        dev: &Device,
        handler: &Handler,
        operations: &'static bindings::v4l2_ctrl_ops,
        table: &[Control],
    ) -> Result<Self> {
        let mut entries = KVec::with_capacity(table.len(), GFP_KERNEL)?;
        for control in table {
            // The framework would add the control without a cluster, and report no error.
            //
            // SAFETY: The handler is initialised.
            if !unsafe { bindings::v4l2_ctrl_find(handler.as_raw(), control.id.0) }.is_null() {
                dev_err!(dev, "control {:#010x} is defined twice\n", control.id.0);
                return Err(EEXIST);
            }

            let mut menu = KVec::new();
            let mut config = control.to_config()?;
            config.ops = operations;
            if !control.items.is_empty() {
                for item in control.items {
                    menu.push(item.as_char_ptr(), GFP_KERNEL)?;
                }
                config.qmenu = menu.as_ptr();
            }

            // SAFETY: The handler is initialised, and the menu has `max + 1` items.
            let raw = unsafe {
                bindings::v4l2_ctrl_new_custom(handler.as_raw(), &config, core::ptr::null_mut())
            };
            // SAFETY: The handler is initialised. It records why a control could not be added.
            to_result(unsafe { (*handler.as_raw()).error })?;

            let entry = Entry {
                id: control.id,
                raw: NonNull::new(raw).ok_or(EINVAL)?,
                _menu: menu,
            };
            entries.push(entry, GFP_KERNEL)?;
        }
        Ok(Self(entries))
    }

    /// Gives access to the controls. `changing` is the one whose `s_ctrl` is running.
    ///
    /// # Safety
    ///
    /// The handler must be alive, and locked by this task, for as long as the result lives.
    pub(crate) unsafe fn access(&self, changing: Option<Id>) -> Controls<'_> {
        // INVARIANT: Guaranteed by the caller.
        Controls {
            set: self,
            changing,
        }
    }
}

impl Control {
    /// Fails for a description that contradicts the standard control of the same ID.
    fn to_config(self) -> Result<bindings::v4l2_ctrl_config> {
        let mut config = bindings::v4l2_ctrl_config {
            id: self.id.0,
            name: self.name.map_or(core::ptr::null(), CStr::as_char_ptr),
            type_: self.type_,
            min: self.min,
            max: self.max,
            step: (self.type_ != bindings::V4L2_CTRL_TYPE_MENU).into(),
            def: self.default,
            ..Default::default()
        };
        if self.name.is_some() {
            return Ok(config);
        }

        // SAFETY: All pointers are to initialised fields of a local.
        unsafe {
            bindings::v4l2_ctrl_fill(
                config.id,
                &mut config.name,
                &mut config.type_,
                &mut config.min,
                &mut config.max,
                &mut config.step,
                &mut config.def,
                &mut config.flags,
            )
        };
        let widened = self.type_ == bindings::V4L2_CTRL_TYPE_INTEGER
            && config.type_ == bindings::V4L2_CTRL_TYPE_INTEGER64;
        if config.name.is_null() || (config.type_ != self.type_ && !widened) {
            return Err(EINVAL);
        }
        Ok(config)
    }
}

/// A driver's access to its controls, inside a callback.
///
/// Changes that are made through it reach applications as events, and do not call back into the
/// driver. An [`Id`] that is not in the driver's table gives `EINVAL`.
///
/// # Invariants
///
/// The current task holds the lock of the handler that owns the controls in `set`.
pub struct Controls<'a> {
    set: &'a ControlSet,
    changing: Option<Id>,
}

impl Controls<'_> {
    fn find(&self, id: Id) -> Result<*mut bindings::v4l2_ctrl> {
        let entry = self.set.0.iter().find(|entry| entry.id == id);
        entry.map(|entry| entry.raw.as_ptr()).ok_or(EINVAL)
    }

    /// Returns a control's value. For the control that is being set, that is the new one.
    pub fn get(&self, id: Id) -> Result<i64> {
        let raw = self.find(id)?;

        // SAFETY: The control is alive and locked. `to_config` admits only types that hold one
        // integer, of the width that is read here.
        unsafe {
            let value = if self.changing == Some(id) {
                (*raw).p_new.p
            } else {
                (*raw).p_cur.p
            };
            Ok(match (*raw).type_ {
                bindings::V4L2_CTRL_TYPE_INTEGER64 => *value.cast::<i64>(),
                _ => (*value.cast::<i32>()).into(),
            })
        }
    }

    /// Returns a control's default.
    pub fn default_of(&self, id: Id) -> Result<i64> {
        let raw = self.find(id)?;

        // SAFETY: The control is alive and locked.
        Ok(unsafe { (*raw).default_value })
    }

    /// Sets a control, to the nearest value in its range.
    pub fn set(&mut self, id: Id, value: i64) -> Result {
        let raw = self.find(id)?;
        let narrow = value.clamp(i32::MIN.into(), i32::MAX.into()) as i32;

        // SAFETY: The control is alive and locked, and gets the function for its type.
        to_result(unsafe {
            match (*raw).type_ {
                bindings::V4L2_CTRL_TYPE_INTEGER64 => {
                    bindings::__v4l2_ctrl_s_ctrl_int64(raw, value)
                }
                _ => bindings::__v4l2_ctrl_s_ctrl(raw, narrow),
            }
        })
    }

    /// Changes the range and default of a number, and brings its value into the range.
    pub fn set_range(&mut self, id: Id, range: RangeInclusive<i64>, default: i64) -> Result {
        let raw = self.find(id)?;

        // SAFETY: The control is alive and locked. A menu is refused, because its range bounds
        // the index into its items.
        to_result(unsafe {
            if (*raw).type_ == bindings::V4L2_CTRL_TYPE_MENU {
                return Err(EINVAL);
            }
            bindings::__v4l2_ctrl_modify_range(raw, *range.start(), *range.end(), 1, default)
        })
    }
}
