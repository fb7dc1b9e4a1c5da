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
            mmap: Some(Self::mmap),
            unlocked_ioctl: Some(ioctl),
            // The core passes only private ioctls this way, and those need no translation.
            #[cfg(CONFIG_COMPAT)]
            compat_ioctl32: Some(bindings::video_ioctl2),
            // SAFETY: The structure has only pointers.
            ..unsafe { ffi::empty_table() }
        };

    /// # Safety
    ///
    /// `file` must be open on this node, whose lock must be held.
    pub(super) unsafe fn is_owned_by(&self, file: *mut bindings::file) -> bool {
        // SAFETY: Guaranteed by the caller.
        unsafe { core::ptr::addr_eq((*self.queue.as_raw()).owner, (*file).private_data) }
    }

    /// Returns whether another file has the buffers.
    ///
    /// # Safety
    ///
    /// As for [`Node::is_owned_by`].
    pub(super) unsafe fn is_foreign(&self, file: *mut bindings::file) -> bool {
        // SAFETY: Guaranteed by the caller.
        unsafe { !(*self.queue.as_raw()).owner.is_null() && !self.is_owned_by(file) }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`Node::FILE_OPERATIONS`].
    unsafe extern "C" fn mmap(
        file: *mut bindings::file,
        area: *mut bindings::vm_area_struct,
    ) -> c_int {
        // SAFETY: The file is open on our node, and the call is passed on as it came.
        unsafe {
            let _allocating = Self::from_file(file).allocating.lock();
            bindings::vb2_fop_mmap(file, area)
        }
    }

    /// Unlike `vb2_fop_read`, a call that fails leaves a streaming file the owner of its queue.
    ///
    /// # Safety
    ///
    /// Only the V4L2 core may call this, as the operation of a capture node.
    pub(super) unsafe extern "C" fn read(
        file: *mut bindings::file,
        data: *mut c_char,
        count: usize,
        position: *mut bindings::loff_t,
    ) -> isize {
        // SAFETY: The arguments are those of a `read()` from our node. The guard lends out no
        // reference while videobuf2 calls the driver, or drops the lock to wait.
        unsafe {
            let node = Self::from_file(file);
            let q = node.queue.as_raw();
            let Ok(_live) = ffi::lock_interruptible(node.queue.live()) else {
                return ERESTARTSYS.to_errno() as isize;
            };
            if node.is_foreign(file) {
                return EBUSY.to_errno() as isize;
            }

            // The file must own the queue while it waits, which it does without the lock.
            let had_buffers = node.is_owned_by(file);
            (*q).owner = (*file).private_data.cast();
            let nonblocking = (*file).f_flags & bindings::O_NONBLOCK != 0;
            let result = bindings::vb2_read(q, data, count, position, nonblocking.into());
            if !had_buffers && (*q).fileio.is_null() {
                (*q).owner = core::ptr::null_mut();
            }
            result as isize
        }
    }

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
