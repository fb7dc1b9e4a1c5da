// SPDX-License-Identifier: GPL-2.0

//! The open files of an output node.

use super::{
    device::VideoDevice, file::Owner, ioctl::raw_callbacks, Node, Operations, QueueStatus,
};
use crate::{bindings, ffi, format::PixFormat, uaccess};
use core::ptr;
use kernel::{error::from_result, prelude::*, sync::atomic::Relaxed, uaccess::UserPtr};

/// An ioctl that [`FileOperations::ioctl_done`] is told of.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Ioctl {
    /// `VIDIOC_G_FMT`.
    GFmt,
    /// `VIDIOC_S_FMT`.
    SFmt,
    /// `VIDIOC_STREAMON`.
    StreamOn,
    /// The private one of this number.
    Private(u32),
}

/// A call that may start file I/O. No other file has the buffers.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct FileIo {
    /// The length of a `write()`, or `None` for a `poll()` for room.
    pub count: Option<usize>,
    /// Whether no other file has a higher priority, so that this one may change things.
    pub has_priority: bool,
    /// What the queue is doing.
    pub queue: QueueStatus,
}

/// When `write()` queues a buffer.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum WriteMode {
    /// When it is full.
    WhenFull,
    /// At the end of each call (`fileio_write_immediately`).
    Immediately,
}

/// The `struct v4l2_file_operations` of an output node. The node's mutex is held around every
/// method, and each may sleep.
pub trait FileOperations: Operations<Format = PixFormat> {
    /// What the driver keeps for each open file.
    type File: Copy + Default + Send;

    /// Learns that an ioctl of `file` has succeeded.
    fn ioctl_done(&mut self, file: &mut Self::File, ioctl: Ioctl);

    /// Prepares for a `write()` or a `poll()` of `file`, or refuses it with an error.
    fn prepare_file_io(&mut self, file: &Self::File, call: FileIo) -> Result<WriteMode>;

    /// Learns that an application is waiting for a buffer, and that none has been given back.
    fn buffer_wanted(&mut self);

    /// Learns that `file` has been closed, and who had the buffers until then.
    fn release(&mut self, file: Self::File, owner: Owner);
}

/// What the `private_data` of an open file points to.
///
/// `v4l2_fh_release` frees it through its first field, so it comes from `kmalloc` and has nothing
/// to drop.
#[repr(C)]
struct Handle<F> {
    fh: bindings::v4l2_fh,
    /// The node's mutex guards it.
    data: F,
}

impl<T: FileOperations, N: Node<Driver = T>> VideoDevice<N> {
    pub(super) const OUTPUT_FILE_OPERATIONS: bindings::v4l2_file_operations =
        bindings::v4l2_file_operations {
            open: Some(Self::output_open),
            release: Some(Self::output_close),
            write: Some(Self::write),
            poll: Some(Self::poll),
            ..Self::FILE_OPERATIONS
        };

    pub(super) const OUTPUT_IOCTL_OPERATIONS: bindings::v4l2_ioctl_ops = bindings::v4l2_ioctl_ops {
        vidioc_g_fmt_vid_out: Some(Self::output_g_fmt),
        vidioc_s_fmt_vid_out: Some(Self::output_s_fmt),
        vidioc_default: if T::HAS_PRIVATE_IOCTL {
            Some(Self::output_private)
        } else {
            None
        },
        vidioc_qbuf: Some(Self::output_qbuf),
        vidioc_dqbuf: Some(Self::output_dqbuf),
        vidioc_streamon: Some(Self::output_streamon),
        ..Self::IOCTL_OPERATIONS
    };

    raw_callbacks! {
        fn output_g_fmt(file, unused, format: *mut bindings::v4l2_format) {
            // SAFETY: See `raw_callbacks`.
            unsafe { Self::report(file, Ioctl::GFmt, Self::g_fmt(file, unused, format)) }
        }

        fn output_s_fmt(file, unused, format: *mut bindings::v4l2_format) {
            // SAFETY: See `raw_callbacks`.
            unsafe { Self::report(file, Ioctl::SFmt, Self::s_fmt(file, unused, format)) }
        }

        fn output_streamon(file, unused, type_: bindings::v4l2_buf_type) {
            // SAFETY: See `raw_callbacks`.
            unsafe {
                // Clears a `wanted` that the last stream has left: a stopped queue never waits.
                Self::from_file(file).repeat_want();
                let result = bindings::vb2_ioctl_streamon(file, unused, type_);
                Self::report(file, Ioctl::StreamOn, result)
            }
        }

        fn output_qbuf(file, unused, buffer: *mut bindings::v4l2_buffer) {
            // SAFETY: See `raw_callbacks`.
            unsafe {
                let result = Self::qbuf(file, unused, buffer);
                Self::from_file(file).repeat_want();
                result
            }
        }

        fn output_dqbuf(file, unused, buffer: *mut bindings::v4l2_buffer) {
            // SAFETY: See `raw_callbacks`.
            unsafe {
                let node = Self::from_file(file);
                if node.owner(file) == Owner::ThisFile {
                    node.want_buffer();
                }
                bindings::vb2_ioctl_dqbuf(file, unused, buffer)
            }
        }
    }

    /// # Safety
    ///
    /// `file` must be open on a `Self`.
    unsafe fn handle(file: *mut bindings::file) -> *mut Handle<T::File> {
        // SAFETY: Guaranteed by the caller.
        unsafe { (*file).private_data.cast() }
    }

    /// Tells the driver of `ioctl` if its `result` is 0, and returns that.
    ///
    /// # Safety
    ///
    /// `file` must be open on a `Self`, whose lock must be held as for `Queue::with_driver`.
    unsafe fn report(file: *mut bindings::file, ioctl: Ioctl, result: c_int) -> c_int {
        if result == 0 {
            // SAFETY: Guaranteed by the caller.
            unsafe {
                let (node, data) = (Self::from_file(file), &mut (*Self::handle(file)).data);
                node.queue
                    .tell_driver(|it| it.driver().ioctl_done(data, ioctl));
            }
        }
        result
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::OUTPUT_IOCTL_OPERATIONS`].
    unsafe extern "C" fn output_private(
        file: *mut bindings::file,
        unused: *mut c_void,
        has_priority: bool,
        command: c_uint,
        argument: *mut c_void,
    ) -> c_long {
        // SAFETY: The file is open on our node, whose lock the core holds.
        unsafe {
            let result = Self::private(file, unused, has_priority, command, argument);
            Self::report(file, Ioctl::Private(command), result as c_int) as c_long
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`VideoDevice::OUTPUT_FILE_OPERATIONS`].
    unsafe extern "C" fn output_open(file: *mut bindings::file) -> c_int {
        // SAFETY: The file is being opened on our node.
        let node = unsafe { Self::from_file(file) };
        from_result(|| {
            let driver = node.queue.driver.lock();
            driver.as_ref().ok_or(ENODEV)?;

            let handle = Handle {
                fh: Default::default(),
                data: T::File::default(),
            };
            let fh = KBox::into_raw(KBox::new(handle, GFP_KERNEL)?).cast();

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
    unsafe extern "C" fn output_close(file: *mut bindings::file) -> c_int {
        // SAFETY: The file is open on our node, which the core keeps until we return. The guard
        // lends out no reference while releasing the queue calls the driver.
        unsafe {
            let node = Self::from_file(file);
            let _driver = node.queue.driver.lock();
            let (data, owner) = ((*Self::handle(file)).data, node.owner(file));
            let result = bindings::_vb2_fop_release(file, ptr::null_mut());
            node.queue
                .tell_driver(|it| it.driver().release(data, owner));
            result
        }
    }

    /// Tells the driver that an application is about to wait for a buffer, unless it need not.
    ///
    /// # Safety
    ///
    /// As for `Queue::with_driver`.
    unsafe fn want_buffer(&self) {
        // SAFETY: Guaranteed by the caller. Only the holder of the lock takes from the list, so if
        // it is not empty, it stays so.
        unsafe {
            let q = self.queue.as_raw();
            // `write()` takes no buffer back while it has an unused one.
            let must_wait = || {
                bindings::vb2_is_streaming(q)
                    && bindings::list_empty(&raw const (*q).done_list)
                    && ((*q).fileio.is_null()
                        || (*q).queued_count == bindings::vb2_get_num_buffers(q))
            };
            if must_wait() {
                self.queue.tell_driver(|it| it.driver().buffer_wanted());
            }
            self.wanted.store(must_wait(), Relaxed);
        }
    }

    /// Follows a call that may have queued a buffer. Another thread may have begun to wait before
    /// the driver had anything to give back.
    ///
    /// # Safety
    ///
    /// As for `Queue::with_driver`.
    unsafe fn repeat_want(&self) {
        if self.wanted.load(Relaxed) {
            // SAFETY: Guaranteed by the caller.
            unsafe { self.want_buffer() };
        }
    }

    /// Runs `io`, which may start file I/O, and makes `file` the owner of the buffers if it does.
    ///
    /// # Safety
    ///
    /// `file` must be open on this node, whose lock must be held as for `Queue::with_driver`.
    unsafe fn with_file_io<R>(
        &self,
        file: *mut bindings::file,
        count: Option<usize>,
        io: impl FnOnce() -> R,
    ) -> Result<R> {
        // SAFETY: Guaranteed by the caller. An open file has a handle, and its node priorities.
        unsafe {
            if self.owner(file) == Owner::OtherFile {
                return Err(EBUSY);
            }
            let (q, handle) = (self.queue.as_raw(), Self::handle(file));
            let priority = bindings::v4l2_prio_check((*self.as_raw()).prio, (*handle).fh.prio);
            let call = FileIo {
                count,
                has_priority: priority == 0,
                queue: self.status(),
            };
            let mode = self.with_driver(|driver| driver.prepare_file_io(&(*handle).data, call))?;
            bindings::vb2_set_write_immediately(q, mode == WriteMode::Immediately);

            let result = io();
            if !(*q).fileio.is_null() && (*q).owner.is_null() {
                (*q).owner = handle.cast();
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
                node.with_file_io(file, Some(count), || {
                    node.want_buffer();
                    let written = bindings::vb2_write(q, data, count, position, nonblocking);
                    node.repeat_want();
                    written as isize
                })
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
            if !wants_room || node.owner(file) == Owner::OtherFile {
                return bindings::vb2_poll(q, file, table);
            }

            // A mere look does not count as waiting. epoll passes no function, but is on the list.
            let waits = table.as_ref().is_some_and(|table| table._qproc.is_some());
            if waits || bindings::vb2_has_sleeper(q) {
                node.want_buffer();
            }
            node.with_file_io(file, None, || bindings::vb2_poll(q, file, table))
                .unwrap_or(bindings::POLLERR)
        }
    }
}
