// SPDX-License-Identifier: GPL-2.0

//! Logging of errors that user space can provoke.

use crate::{bindings, ffi};
use core::ptr;
use kernel::{device::Device, fmt};

/// Logs an error, unless many were logged just before.
pub fn dev_err_ratelimited(dev: &Device, message: fmt::Arguments<'_>) {
    // SAFETY: `dev` is valid, and the shim's `%pA` expects a pointer to `fmt::Arguments`.
    unsafe { bindings::dev_err_ratelimited(ffi::raw_device(dev), ptr::from_ref(&message).cast()) };
}
