// SPDX-License-Identifier: GPL-2.0

//! Pulling a device of a board out, and putting it back.

use super::node_of;
use crate::{bindings, ffi};
use kernel::{
    device::{Bound, Device},
    error::to_result,
    prelude::*,
    sync::aref::ARef,
};

/// Unbinds and binds a device of a [`Board`](super::Board), as sysfs can.
///
/// Both methods wait for the device's driver, so its callbacks must not call them. They do nothing
/// once the board has gone.
///
/// # Invariants
///
/// The device has been added, and has no parent whose lock its bus would need.
#[derive(Clone)]
pub struct Plug(ARef<Device>);

impl Plug {
    /// Returns the plug of `dev`, or `ENODEV` if that is not on a board.
    pub fn of(dev: &Device<Bound>) -> Result<Self> {
        // INVARIANT: It is a platform device, and is bound.
        node_of(dev).map(|_| Self(dev.into())).ok_or(ENODEV)
    }

    /// Unbinds the device, if it is bound.
    pub fn pull(&self) {
        // SAFETY: By the type invariant.
        unsafe { bindings::device_release_driver(ffi::raw_device(&self.0)) };
    }

    /// Has the device probed, unless it is bound.
    pub fn push(&self) -> Result {
        // SAFETY: By the type invariant.
        to_result(unsafe { bindings::device_attach(ffi::raw_device(&self.0)) })
    }
}
