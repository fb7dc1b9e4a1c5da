// SPDX-License-Identifier: GPL-2.0

//! The file operations that all video nodes have.

use super::{device::VideoDevice, Node, Operations};
use crate::{bindings, ffi, gate, uaccess, Device};
use kernel::{error::to_result, prelude::*, uaccess::UserPtr};
use media_base::compat::internal::owner;

/// The ioctls that write to a control, which may be a sub-device's. Even a value that was only
/// tried stays in the control, where imx219 and others read their flips.
const CONTROL_WRITES: [u32; 3] = [
    bindings::IOC_S_CTRL,
    bindings::IOC_S_EXT_CTRLS,
    bindings::IOC_TRY_EXT_CTRLS,
];

/// Which file owns a queue.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Owner {
    /// No file does.
    Nobody,
    /// The file that the call is about.
    ThisFile,
    /// Another file.
    OtherFile,
}

impl<T: Operations, N: Node<Driver = T>> VideoDevice<N> {
    pub(super) const FILE_OPERATIONS: bindings::v4l2_file_operations =
        bindings::v4l2_file_operations {
            owner: owner!(T),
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
    pub(super) unsafe fn owner(&self, file: *mut bindings::file) -> Owner {
        // SAFETY: Guaranteed by the caller.
        match unsafe { ((*self.queue.as_raw()).owner, (*file).private_data) } {
            (owner, _) if owner.is_null() => Owner::Nobody,
            (owner, handle) if core::ptr::addr_eq(owner, handle) => Owner::ThisFile,
            _ => Owner::OtherFile,
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::FILE_OPERATIONS`].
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

    /// Runs `copy`, the body of a `read()` or `write()` of `count` bytes, under the node's lock.
    ///
    /// No page fault is served meanwhile. `fault_in` is given the length of user memory to supply.
    ///
    /// # Safety
    ///
    /// `file` must be open on this node. `copy` must hold no reference to what the lock guards
    /// while videobuf2 calls the driver, or drops the lock to wait.
    pub(super) unsafe fn transfer(
        &self,
        file: *mut bindings::file,
        count: usize,
        copy: impl Fn() -> Result<isize>,
        fault_in: impl Fn(usize),
    ) -> isize {
        let lock = || ffi::lock_interruptible(&self.queue.driver);
        let locked_copy = || {
            let _driver = lock()?;
            let done = copy();
            self.queue.take_error()?;
            let done = done?;
            to_result(done.min(0) as c_int).map(|()| done as usize)
        };

        let result = uaccess::without_faults(locked_copy, || {
            // SAFETY: The lock is held, and its guard lends out no reference.
            let sizes = lock().and_then(|_driver| unsafe {
                self.queue.with_driver(|driver| Ok(driver.queue_setup()))
            });
            if let Ok([frame, ..]) = sizes {
                // One call copies a frame at most.
                fault_in(count.min(frame as usize));
            }
        });
        match result {
            Ok(done) => done as isize,
            // SAFETY: Guaranteed by the caller.
            Err(_) if unsafe { gate::has_gone(file) } => ENODEV.to_errno() as isize,
            Err(error) => error.to_errno() as isize,
        }
    }

    /// Unlike `vb2_fop_read`, a call that fails leaves a streaming file the owner of its queue.
    ///
    /// A non-blocking call that starts the stream always gives `EAGAIN`. Otherwise its answer would
    /// depend on whether the first frame's interrupt is handled before the call looks for a frame.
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
        let fault_in = |length| {
            uaccess::fault_in_writeable(UserPtr::from_ptr(data.cast()), length);
        };

        // SAFETY: The arguments are those of a `read()` from our node, and `copy` runs under the
        // lock.
        unsafe {
            let node = Self::from_file(file);
            let q = node.queue.as_raw();
            let copy = || {
                let owner = node.owner(file);
                if owner == Owner::OtherFile {
                    return Err(EBUSY);
                }

                // The file must own the queue while it waits, which it does without the lock.
                (*q).owner = (*file).private_data.cast();
                let nonblocking = (*file).f_flags & bindings::O_NONBLOCK != 0;
                if nonblocking && (*q).fileio.is_null() {
                    // Polling starts the stream and takes no frame. Reading says why that failed.
                    bindings::vb2_core_poll(q, file, core::ptr::null_mut());
                    if !(*q).fileio.is_null() {
                        return Err(EAGAIN);
                    }
                }
                let result = bindings::vb2_read(q, data, count, position, nonblocking.into());
                if owner == Owner::Nobody && (*q).fileio.is_null() {
                    (*q).owner = core::ptr::null_mut();
                }
                Ok(result as isize)
            };
            node.transfer(file, count, copy, fault_in)
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::FILE_OPERATIONS`].
    unsafe extern "C" fn open(file: *mut bindings::file) -> c_int {
        // SAFETY: The file is being opened on our node, which holds a count of its device.
        let (node, device) = unsafe {
            let node = Self::from_file(file);
            (node, Device::from_raw((*node.as_raw()).v4l2_dev))
        };

        // Wait until the source's other nodes are registered and linked too.
        drop(device.connecting.lock());

        let mut guard = node.queue.driver.lock();
        let Some(driver) = (*guard).as_mut().map(N::driver) else {
            return ENODEV.to_errno();
        };

        // SAFETY: As above. Once it is open, the file has a handle.
        unsafe {
            let result = bindings::v4l2_fh_open(file);
            if result == 0 && bindings::v4l2_fh_is_singular((*file).private_data.cast()) != 0 {
                driver.first_open();
            }
            result
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::FILE_OPERATIONS`].
    unsafe extern "C" fn close(file: *mut bindings::file) -> c_int {
        // Unlike `vb2_fop_release`, keep the lock until the file has left the node's list.
        //
        // SAFETY: The file is open on our node, and the guard lends out no reference while
        // releasing the queue calls the driver.
        unsafe {
            let _driver = Self::from_file(file).queue.driver.lock();
            bindings::_vb2_fop_release(file, core::ptr::null_mut())
        }
    }
}

/// # Safety
///
/// Only the V4L2 core may call this, through [`VideoDevice::FILE_OPERATIONS`].
unsafe extern "C" fn ioctl(
    file: *mut bindings::file,
    command: c_uint,
    argument: c_ulong,
) -> c_long {
    // SAFETY: The file is open on our node, which holds a count of its device. The call is passed
    // on as it came.
    unsafe {
        let device = Device::from_raw((*bindings::video_devdata(file)).v4l2_dev);
        let call = || bindings::video_ioctl2(file, command, argument);
        gate::pass(file, command, || {
            match CONTROL_WRITES.iter().any(|it| gate::is_ioctl(command, *it)) {
                true => device.revision().during(call),
                false => call(),
            }
        })
    }
}
