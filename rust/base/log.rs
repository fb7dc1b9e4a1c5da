// SPDX-License-Identifier: GPL-2.0

//! Logging of errors that user space can provoke.

use crate::bindings;
use kernel::{dev_err, device::Device, fmt};

/// Logs an error, unless many were logged just before.
pub fn dev_err_ratelimited(dev: &Device, message: fmt::Arguments<'_>) {
    // SAFETY: It may be called in any context, and has a lock of its own.
    if unsafe { bindings::ratelimit() } {
        dev_err!(dev, "{}", message);
    }
}
