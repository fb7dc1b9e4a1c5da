// SPDX-License-Identifier: GPL-2.0

//! The open files of an output node.

use super::{node::Node, Operations};
use crate::{
    bindings, ffi,
    format::FormatRequest,
    vb2::{
        output::{self, Queue},
        Kind,
    },
};
use core::ptr;
use kernel::{error::from_result, prelude::*};
use pixel::Model;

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
    told: Option<FormatRequest>,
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

/// Defines an ioctl callback that runs another, and notes which format the file knows after it.
macro_rules! telling {
    ($name:ident = $inner:ident($($argument:ident: $type:ty),*) -> $result:ty) => {
        /// # Safety
        ///
        /// Only the V4L2 core may call this, through [`Node::OUTPUT_IOCTL_OPERATIONS`].
        unsafe extern "C" fn $name(file: *mut bindings::file, $($argument: $type),*) -> $result {
            // SAFETY: The file is open on our node, whose lock the core holds.
            unsafe {
                let result = Self::$inner(file, $($argument),*);
                if result == 0 {
                    let queue = &Self::from_file(file).queue;
                    let told = queue.with_driver(|driver| Ok(driver.format().as_request()));
                    (*Producer::of(file)).told = told.ok();
                }
                result
            }
        }
    };
}

impl<T: Operations + output::Operations> Node<Queue<T>> {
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
        vidioc_subscribe_event: Some(Self::subscribe),
        ..Self::IOCTL_OPERATIONS
    };

    telling!(g_fmt_told = g_fmt(unused: *mut c_void, format: *mut bindings::v4l2_format) -> c_int);
    telling!(s_fmt_told = s_fmt(unused: *mut c_void, format: *mut bindings::v4l2_format) -> c_int);
    telling!(private_told = private(
        unused: *mut c_void, has_priority: bool, command: c_uint, argument: *mut c_void
    ) -> c_long);

    /// # Safety
    ///
    /// `file` must be open on this node, whose lock must be held.
    unsafe fn is_owned_by(&self, file: *mut bindings::file) -> bool {
        // SAFETY: Guaranteed by the caller.
        unsafe { ptr::addr_eq((*self.queue.as_raw()).owner, Producer::of(file)) }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`Node::OUTPUT_FILE_OPERATIONS`].
    unsafe extern "C" fn open_producer(file: *mut bindings::file) -> c_int {
        // SAFETY: The file is being opened on our node.
        let node = unsafe { Self::from_file(file) };
        from_result(|| {
            let live = node.queue.live().lock();
            live.as_ref().ok_or(ENODEV)?;

            let producer = Producer {
                fh: Default::default(),
                told: None,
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
    /// Only the V4L2 core may call this, through [`Node::OUTPUT_FILE_OPERATIONS`].
    unsafe extern "C" fn close_producer(file: *mut bindings::file) -> c_int {
        // SAFETY: The file is open on our node, which the core keeps until we return. The guard
        // lends out no reference while releasing the queue calls the driver.
        unsafe {
            let node = Self::from_file(file);
            let mut live = node.queue.live().lock();
            let had_buffers = node.is_owned_by(file);
            let result = bindings::_vb2_fop_release(file, ptr::null_mut());

            if let Some(driver) = (*live).as_mut().filter(|_| had_buffers) {
                driver.producer_closed();
            }
            result
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`Node::OUTPUT_FILE_OPERATIONS`].
    unsafe extern "C" fn write(
        file: *mut bindings::file,
        data: *const c_char,
        count: usize,
        position: *mut bindings::loff_t,
    ) -> isize {
        // SAFETY: The file is open on our node.
        let node = unsafe { Self::from_file(file) };
        let q = node.queue.as_raw();
        let mut live = node.queue.live().lock();

        // SAFETY: The lock is held.
        let (foreign, told) = unsafe {
            let foreign = !(*q).owner.is_null() && !node.is_owned_by(file);
            (foreign, (*Producer::of(file)).told)
        };
        let whole_frames = (*live).as_mut().ok_or(ENODEV).and_then(|driver| {
            let status = node.status();
            match told {
                _ if foreign => return Err(EBUSY),
                Some(told) if !status.busy => _ = driver.set_format(&told, status)?,
                _ => {}
            }

            // A compressed frame has no fixed length, so it ends where the call does.
            let compressed = driver.format().format.model() == Model::Compressed;
            if compressed && count > driver.format().layout.memory_bytes(0) as usize {
                return Err(EMSGSIZE);
            }
            Ok(compressed)
        });

        match whole_frames {
            Err(error) => error.to_errno() as isize,
            Ok(_) if count == 0 => 0,
            // SAFETY: The arguments are those of a `write()`, and the lock is held. The guard lends
            // out no reference while videobuf2 calls the driver, or drops the lock to wait.
            Ok(whole_frames) => unsafe {
                (*q).set_fileio_write_immediately(whole_frames.into());
                let nonblocking = (*file).f_flags & bindings::O_NONBLOCK != 0;
                let result = bindings::vb2_write(q, data, count, position, nonblocking.into());
                if !(*q).fileio.is_null() && (*q).owner.is_null() {
                    (*q).owner = Producer::of(file).cast();
                }
                result as isize
            },
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`Node::OUTPUT_FILE_OPERATIONS`].
    unsafe extern "C" fn poll(
        file: *mut bindings::file,
        table: *mut bindings::poll_table,
    ) -> bindings::__poll_t {
        // SAFETY: The file is open on our node, and the table is `NULL` or valid for the call. The
        // guard lends out no reference.
        unsafe {
            let node = Self::from_file(file);
            let waits_for_room = table
                .as_ref()
                .is_some_and(|table| table._qproc.is_some() && table._key & bindings::POLLOUT != 0);
            if waits_for_room {
                let _live = node.queue.live().lock();
                if node.is_owned_by(file) && (*node.queue.as_raw()).fileio.is_null() {
                    node.queue.want_buffer();
                }
            }
            bindings::vb2_fop_poll(file, table)
        }
    }

    /// # Safety
    ///
    /// Only the V4L2 core may call this, through [`Node::OUTPUT_IOCTL_OPERATIONS`].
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
    /// Only the V4L2 core may call this, through [`Node::OUTPUT_IOCTL_OPERATIONS`].
    unsafe extern "C" fn subscribe(
        fh: *mut bindings::v4l2_fh,
        subscription: *const bindings::v4l2_event_subscription,
    ) -> c_int {
        // SAFETY: Both are valid for the call, and `fh` is that of a file on our node.
        ffi::to_errno(unsafe {
            match &Self::from_raw((*fh).vdev).state_event {
                Some(event) => event.subscribe(fh, &*subscription),
                None => Err(EINVAL),
            }
        })
    }
}
