// SPDX-License-Identifier: GPL-2.0

//! The open files of an output node.

use super::{device::VideoDevice, Operations};
use crate::{bindings, ffi, format::PixFormat, uaccess};
use core::ptr;
use kernel::{error::from_result, prelude::*, uaccess::UserPtr};

/// What the `private_data` of an open file points to.
///
/// `v4l2_fh_release` frees it through its first field, so it comes from `kmalloc` and has nothing
/// to drop.
#[repr(C)]
struct Producer {
    fh: bindings::v4l2_fh,
    /// The format that this file was last told. The node's mutex guards it.
    ///
    /// A format is the node's and not a file's. But `write()` allocates no buffers until the first
    /// frame, and so cannot keep a rival from changing the format before that.
    told: Option<PixFormat>,
    /// Whether this file has started a stream. It may have freed its buffers since.
    has_streamed: bool,
}

impl Producer {
    /// # Safety
    ///
    /// `file` must be open on an output node.
    unsafe fn of(file: *mut bindings::file) -> *mut Self {
        // SAFETY: Guaranteed by the caller.
        unsafe { (*file).private_data.cast() }
    }
}

/// Defines an ioctl callback that runs another, which tells the file the node's format.
macro_rules! telling {
    ($name:ident = $inner:ident) => {
        /// # Safety
        ///
        /// Only the V4L2 core may call this, through [`VideoDevice::OUTPUT_IOCTL_OPERATIONS`].
        unsafe extern "C" fn $name(
            file: *mut bindings::file,
            unused: *mut c_void,
            format: *mut bindings::v4l2_format,
        ) -> c_int {
            // SAFETY: The file is open on our node, whose lock the core holds.
            unsafe {
                let result = Self::$inner(file, unused, format);
                if result == 0 {
                    (*Producer::of(file)).told = Self::format_behind(file);
                }
                result
            }
        }
    };
}

impl<T: Operations<Format = PixFormat>> VideoDevice<T> {
    pub(super) const OUTPUT_FILE_OPERATIONS: bindings::v4l2_file_operations =
        bindings::v4l2_file_operations {
            open: Some(Self::open_producer),
            release: Some(Self::close_producer),
            write: Some(Self::write),
            poll: Some(Self::poll),
            ..Self::FILE_OPERATIONS
        };

    pub(super) const OUTPUT_IOCTL_OPERATIONS: bindings::v4l2_ioctl_ops = bindings::v4l2_ioctl_ops {
        vidioc_g_fmt_vid_out: Some(Self::g_fmt_told),
        vidioc_s_fmt_vid_out: Some(Self::s_fmt_told),
        vidioc_default: if T::HAS_PRIVATE_IOCTL {
            Some(Self::private_told)
        } else {
            None
        },
        vidioc_dqbuf: Some(Self::dqbuf),
        vidioc_streamon: Some(Self::streamon),
        ..Self::IOCTL_OPERATIONS
    };

    telling!(g_fmt_told = g_fmt);
    telling!(s_fmt_told = s_fmt);

    /// # Safety
    ///
    /// `file` must be open on a `Self`, whose lock must be held as for `Queue::with_driver`.
    unsafe fn format_behind(file: *mut bindings::file) -> Option<PixFormat> {
        // SAFETY: Guaranteed by the caller.
        unsafe {
            Self::from_file(file)
                .queue
                .with_driver(|driver| Ok(driver.g_fmt()))
        }
        .ok()
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::OUTPUT_IOCTL_OPERATIONS`].
    unsafe extern "C" fn private_told(
        file: *mut bindings::file,
        _unused: *mut c_void,
        has_priority: bool,
        command: c_uint,
        argument: *mut c_void,
    ) -> c_long {
        // SAFETY: The file is open on our node, whose lock the core holds.
        let result = unsafe {
            let before = Self::format_behind(file);
            Self::call_private(file, has_priority, command, argument).map(|tells_format| {
                let after = Self::format_behind(file);
                if tells_format || after != before {
                    (*Producer::of(file)).told = after;
                }
            })
        };
        ffi::to_errno(result) as c_long
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::OUTPUT_FILE_OPERATIONS`].
    unsafe extern "C" fn open_producer(file: *mut bindings::file) -> c_int {
        // SAFETY: The file is being opened on our node.
        let node = unsafe { Self::from_file(file) };
        from_result(|| {
            let driver = node.queue.driver.lock();
            driver.as_ref().ok_or(ENODEV)?;

            let producer = Producer {
                fh: Default::default(),
                told: None,
                has_streamed: false,
            };
            let fh = KBox::into_raw(KBox::new(producer, GFP_KERNEL)?).cast();

            // SAFETY: `fh` is zeroed, and stays in place until the file is closed.
            unsafe {
                bindings::v4l2_fh_init(fh, node.as_raw());
                bindings::v4l2_fh_add(fh, file);
            }
            Ok(0)
        })
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::OUTPUT_FILE_OPERATIONS`].
    unsafe extern "C" fn close_producer(file: *mut bindings::file) -> c_int {
        // SAFETY: The file is open on our node, which the core keeps until we return. The guard
        // lends out no reference while releasing the queue calls the driver.
        unsafe {
            let node = Self::from_file(file);
            let mut driver = node.queue.driver.lock();
            let had_buffers = node.is_owned_by(file)
                || ((*Producer::of(file)).has_streamed && !node.is_foreign(file));
            let result = bindings::_vb2_fop_release(file, ptr::null_mut());

            if let Some(driver) = (*driver).as_mut().filter(|_| had_buffers) {
                driver.owner_closed();
            }
            result
        }
    }

    /// Runs `io`, which may begin file I/O, and makes `file` the producer if it does.
    ///
    /// `io` learns the most that one call may write.
    ///
    /// # Safety
    ///
    /// `file` must be open on this node, whose lock must be held as for `Queue::with_driver`.
    unsafe fn with_file_io<R>(
        &self,
        file: *mut bindings::file,
        io: impl FnOnce(usize) -> R,
    ) -> Result<R> {
        // SAFETY: Guaranteed by the caller. An open file has a handle, and its node priorities.
        unsafe {
            let (q, producer, status) = (self.queue.as_raw(), Producer::of(file), self.status());
            let outranked =
                bindings::v4l2_prio_check((*self.as_raw()).prio, (*producer).fh.prio) != 0;

            let format = self.queue.with_driver(|driver| {
                match (*producer).told {
                    _ if self.is_foreign(file) => return Err(EBUSY),
                    Some(told) if !status.busy && told != driver.g_fmt() => {
                        if outranked || driver.s_fmt(&told, status)? != told {
                            return Err(EBUSY);
                        }
                    }
                    _ => {}
                }
                Ok(driver.g_fmt())
            })?;

            // A compressed frame has no fixed length, so it ends where the call does.
            let compressed = format.planes[0].bytesperline == 0;
            bindings::vb2_set_write_immediately(q, compressed);
            let result = io(if compressed {
                format.planes[0].sizeimage as usize
            } else {
                usize::MAX
            });

            if !(*q).fileio.is_null() && (*q).owner.is_null() {
                (*q).owner = producer.cast();
            }
            Ok(result)
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::OUTPUT_FILE_OPERATIONS`].
    unsafe extern "C" fn write(
        file: *mut bindings::file,
        data: *const c_char,
        count: usize,
        position: *mut bindings::loff_t,
    ) -> isize {
        if count == 0 {
            return 0;
        }

        let fault_in = |length| uaccess::fault_in_readable(UserPtr::from_addr(data.addr()), length);

        // SAFETY: The arguments are those of a `write()` to our node, and `copy` runs under the
        // lock.
        unsafe {
            let node = Self::from_file(file);
            let q = node.queue.as_raw();
            let nonblocking = ((*file).f_flags & bindings::O_NONBLOCK != 0).into();
            let copy = || {
                node.with_file_io(file, |most| match count > most {
                    true => Err(EMSGSIZE),
                    false => {
                        node.queue.with_driver(|driver| driver.check_write(count))?;
                        node.queue.want_buffer();
                        Ok(bindings::vb2_write(q, data, count, position, nonblocking) as isize)
                    }
                })?
            };
            node.transfer(file, count, copy, fault_in)
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::OUTPUT_FILE_OPERATIONS`].
    unsafe extern "C" fn poll(
        file: *mut bindings::file,
        table: *mut bindings::poll_table,
    ) -> bindings::__poll_t {
        // SAFETY: The file is open on our node, and the table is `NULL` or valid for the call. The
        // guard lends out no reference.
        unsafe {
            let node = Self::from_file(file);
            let q = node.queue.as_raw();
            let room = bindings::POLLOUT | bindings::POLLWRNORM;
            let wants_room = table.as_ref().is_none_or(|table| table._key & room != 0);

            let Ok(_driver) = ffi::lock_interruptible(&node.queue.driver) else {
                return bindings::POLLERR;
            };
            if !wants_room || node.is_foreign(file) {
                return bindings::vb2_poll(q, file, table);
            }

            // A mere look does not count as waiting. epoll passes no function, but is on the list.
            let waits = table.as_ref().is_some_and(|table| table._qproc.is_some());
            if waits || bindings::vb2_has_sleeper(q) {
                node.queue.want_buffer();
            }
            node.with_file_io(file, |_| bindings::vb2_poll(q, file, table))
                .unwrap_or(bindings::POLLERR)
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::OUTPUT_IOCTL_OPERATIONS`].
    unsafe extern "C" fn dqbuf(
        file: *mut bindings::file,
        unused: *mut c_void,
        buffer: *mut bindings::v4l2_buffer,
    ) -> c_int {
        // SAFETY: The file is open on our node, whose lock the core holds.
        unsafe {
            let node = Self::from_file(file);
            if node.is_owned_by(file) {
                node.queue.want_buffer();
            }
            bindings::vb2_ioctl_dqbuf(file, unused, buffer)
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::OUTPUT_IOCTL_OPERATIONS`].
    unsafe extern "C" fn streamon(
        file: *mut bindings::file,
        unused: *mut c_void,
        type_: bindings::v4l2_buf_type,
    ) -> c_int {
        // SAFETY: The file is open on our node, whose lock the core holds.
        unsafe {
            let result = bindings::vb2_ioctl_streamon(file, unused, type_);
            (*Producer::of(file)).has_streamed |= result == 0;
            result
        }
    }
}
