// SPDX-License-Identifier: GPL-2.0

//! The states that a sub-device's pad operations work on.

use crate::{bindings, lock};
use core::ptr::NonNull;
use kernel::{error::from_err_ptr, prelude::*, sync::static_lock_class};

/// Runs `f` with `state` locked. A driver that keeps its active state to itself has `NULL` for it.
///
/// # Safety
///
/// `state` must be `NULL` or valid.
pub(super) unsafe fn locked<R>(
    state: *mut bindings::v4l2_subdev_state,
    f: impl FnOnce() -> R,
) -> R {
    if state.is_null() {
        return f();
    }
    // SAFETY: A state has a lock for as long as it lives.
    unsafe {
        bindings::mutex_lock((*state).lock);
        let result = f();
        bindings::mutex_unlock((*state).lock);
        result
    }
}

/// A state that is thrown away after use.
///
/// # Invariants
///
/// We own the state.
pub(super) struct TryState(*mut bindings::v4l2_subdev_state);

impl TryState {
    /// Makes a state with the driver's defaults, which are all zeros if it has no `init_state`.
    ///
    /// # Safety
    ///
    /// `subdev` must stay registered while the result is in use.
    pub(super) unsafe fn new(subdev: NonNull<bindings::v4l2_subdev>) -> Result<Self> {
        let name = lock::name!(c"media::subdev::TryState").as_char_ptr();
        let key = static_lock_class!().as_ptr();

        // SAFETY: The sub-device is registered. The name and the key are static.
        let state = unsafe { bindings::__v4l2_subdev_state_alloc(subdev.as_ptr(), name, key) };

        // INVARIANT: The state is new.
        from_err_ptr(state).map(Self)
    }

    /// Returns the configuration of each pad. A sub-device with streams has none.
    pub(super) fn pads(&mut self) -> &mut [bindings::v4l2_subdev_pad_config] {
        // SAFETY: The state is ours. If it has the array, that has an element for each pad.
        unsafe {
            let (pads, subdev) = ((*self.0).pads, (*self.0).sd);
            if pads.is_null() {
                return &mut [];
            }
            core::slice::from_raw_parts_mut(pads, (*subdev).entity.num_pads.into())
        }
    }

    pub(super) fn as_raw(&self) -> *mut bindings::v4l2_subdev_state {
        self.0
    }
}

impl Drop for TryState {
    fn drop(&mut self) {
        // SAFETY: By the type invariant.
        unsafe { bindings::__v4l2_subdev_state_free(self.0) };
    }
}
