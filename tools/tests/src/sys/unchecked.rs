// SPDX-License-Identifier: GPL-2.0

//! The ioctl system call, for an argument at any address.

use nix::{errno::Errno, libc, Result};
use std::os::fd::{AsFd, AsRawFd};

/// # Safety
///
/// `request` takes a `T`. The kernel may write to `argument`, and through every pointer that it
/// follows in it.
pub(super) unsafe fn ioctl<T>(file: impl AsFd, request: u32, argument: *mut T) -> Result<()> {
    // SAFETY: Guaranteed by the caller.
    let status = unsafe { libc::ioctl(file.as_fd().as_raw_fd(), request.into(), argument) };
    Errno::result(status).map(drop)
}
