// SPDX-License-Identifier: GPL-2.0

//! The file operations that all video nodes have.

use super::{node::Node, Operations};
use crate::{bindings, ffi, gate, vb2::Kind};
use kernel::prelude::*;

impl<Q: Kind<Driver: Operations>> Node<Q> {
    pub(super) const FILE_OPERATIONS: bindings::v4l2_file_operations =
        bindings::v4l2_file_operations {
            owner: Self::OWNER,
            open: Some(Self::open),
            release: Some(Self::close),
            poll: Some(bindings::vb2_fop_poll),
            mmap: Some(bindings::vb2_fop_mmap),
            unlocked_ioctl: Some(ioctl),
            // The core passes only private ioctls this way, and those need no translation.
            #[cfg(CONFIG_COMPAT)]
            compat_ioctl32: Some(bindings::video_ioctl2),
            // SAFETY: The structure has only pointers.
            ..unsafe { ffi::empty_table() }
        };

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`Node::FILE_OPERATIONS`].
    unsafe extern "C" fn open(file: *mut bindings::file) -> c_int {
        // SAFETY: The file is being opened on our node.
        let live = unsafe { Self::from_file(file) }.queue.live().lock();
        if live.is_none() {
            return ENODEV.to_errno();
        }

        // SAFETY: As above.
        unsafe { bindings::v4l2_fh_open(file) }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`Node::FILE_OPERATIONS`].
    unsafe extern "C" fn close(file: *mut bindings::file) -> c_int {
        // Unlike `vb2_fop_release`, keep the lock until the file has left the node's list.
        //
        // SAFETY: The file is open on our node, and the guard lends out no reference while
        // releasing the queue calls the driver.
        unsafe {
            let _live = Self::from_file(file).queue.live().lock();
            bindings::_vb2_fop_release(file, core::ptr::null_mut())
        }
    }
}

/// # Safety
///
/// Only the V4L2 core may call this, through [`Node::FILE_OPERATIONS`].
unsafe extern "C" fn ioctl(
    file: *mut bindings::file,
    command: c_uint,
    argument: c_ulong,
) -> c_long {
    // SAFETY: The file is open on our node, and the call is passed on as it came.
    unsafe {
        gate::pass(file, command, || {
            bindings::video_ioctl2(file, command, argument)
        })
    }
}
