// SPDX-License-Identifier: GPL-2.0

//! What an ioctl on a video or sub-device node has to pass before it reaches the C core.

use crate::bindings;
use kernel::{
    error::to_result,
    ioctl::{_IOC_NR, _IOC_TYPE},
    prelude::*,
};

/// Runs `ioctl`, unless the call is answered here. If the node has gone, any error is `ENODEV`.
///
/// # Safety
///
/// `file` must be open on a node whose files have a `struct v4l2_fh`.
pub(crate) unsafe fn pass(
    file: *mut bindings::file,
    command: c_uint,
    ioctl: impl FnOnce() -> c_long,
) -> c_long {
    // SAFETY: Guaranteed by the caller.
    let answer = unsafe {
        if is_ioctl(command, bindings::IOC_DQEVENT) {
            wait_for_event(file).err().map(Error::to_errno)
        } else if command == bindings::IOC_LOG_STATUS && has_log_status(file) {
            // The core itself logs two lines for each call, whoever makes it.
            (!bindings::log_status_ratelimit()).then_some(0)
        } else {
            None
        }
    };
    match answer.map_or_else(ioctl, |errno| errno as c_long) {
        // SAFETY: Guaranteed by the caller.
        ..0 if unsafe { has_gone(file) } => ENODEV.to_errno() as c_long,
        result => result,
    }
}

/// Returns whether `command` is `ioctl`, whose argument may have other sizes for 32-bit programs.
pub(crate) fn is_ioctl(command: c_uint, ioctl: c_uint) -> bool {
    (_IOC_TYPE(command), _IOC_NR(command)) == (_IOC_TYPE(ioctl), _IOC_NR(ioctl))
}

/// Returns whether the node of `file` implements `VIDIOC_LOG_STATUS`.
///
/// # Safety
///
/// `file` must be open on a video or sub-device node.
unsafe fn has_log_status(file: *mut bindings::file) -> bool {
    // SAFETY: The node and its table live for as long as the file is open.
    let table = unsafe { (*bindings::video_devdata(file)).ioctl_ops.as_ref() };
    // A sub-device's node has no `ioctl_ops`, and the core answers for it.
    table.is_none_or(|table| table.vidioc_log_status.is_some())
}

/// Returns whether the node of `file` has been unregistered.
///
/// A call that sleeps meanwhile sees only that its stream has stopped, and would give `EINVAL`.
///
/// # Safety
///
/// `file` must be open on a video or sub-device node.
pub(crate) unsafe fn has_gone(file: *mut bindings::file) -> bool {
    // SAFETY: The node lives for as long as the file is open.
    unsafe { !bindings::video_is_registered(bindings::video_devdata(file)) }
}

/// Waits in place of the core, which would sleep on after the node has gone.
///
/// # Safety
///
/// As for [`pass`].
unsafe fn wait_for_event(file: *mut bindings::file) -> Result {
    // SAFETY: The handle and the node live for as long as the file is open.
    unsafe {
        if (*file).f_flags & bindings::O_NONBLOCK == 0 {
            to_result(bindings::wait_for_event_or_removal(
                (*file).private_data.cast(),
            ))?;
        }
        (!has_gone(file)).then_some(()).ok_or(ENODEV)
    }
}
