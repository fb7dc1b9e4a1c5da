// SPDX-License-Identifier: GPL-2.0

//! The `struct vb2_queue`, and the lock around its driver.

use super::{
    mem_ops::MEM_OPS, pool::Pool, userptr::Handover, Config, MemOps, Operations, MAX_BUFFERS,
};
use crate::{bindings, ffi, lock};
use kernel::{
    container_of,
    device::Device,
    error::to_result,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{Atomic, Relaxed},
        Arc, ArcBorrow, Mutex,
    },
    types::Opaque,
};

/// A driver's way back to itself from a timer or a work item. It may be kept for ever.
pub struct Handle<T>(pub(super) Arc<Queue<T>>);

impl<T> Clone for Handle<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Operations> Handle<T> {
    /// Runs `f` on the driver, under the node's mutex. Call it where sleeping is allowed.
    ///
    /// Gives `EAGAIN` if the mutex is taken. It cannot be waited for, since `stop_streaming` holds
    /// it while it waits for work to end. Gives `ENODEV` once the node has been unregistered.
    ///
    /// If `f` fails during a stream, the application gets `EIO` until it stops the stream.
    pub fn try_with<R>(&self, f: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        let mut driver = self.0.driver.try_lock().ok_or(EAGAIN)?;

        // SAFETY: The queue is initialised, and its lock is held.
        f(Option::as_mut(&mut driver).ok_or(ENODEV)?).inspect_err(|_| unsafe {
            if bindings::vb2_is_streaming(self.0.as_raw()) {
                bindings::vb2_queue_error(self.0.as_raw());
            }
        })
    }
}

/// All of a queue that does not depend on its driver.
#[pin_data]
pub(super) struct RawQueue {
    #[pin]
    raw: Opaque<bindings::vb2_queue>,
    pub(super) userptr: Handover,
    pub(super) pool: Arc<Pool>,
    pub(super) dev: ARef<Device>,
    pub(super) file_io_buffers: u32,
}

// SAFETY: The C structures belong to no thread.
unsafe impl Send for RawQueue {}

// SAFETY: The queue's lock, or videobuf2 itself, guards all that changes.
unsafe impl Sync for RawQueue {}

impl RawQueue {
    /// # Safety
    ///
    /// `q` must be part of a [`RawQueue`] that lives for `'a`.
    pub(super) unsafe fn from_raw<'a>(q: *mut bindings::vb2_queue) -> &'a Self {
        // SAFETY: Guaranteed by the caller.
        unsafe { &*container_of!(Opaque::cast_from(q), Self, raw) }
    }
}

/// A queue, and the driver behind it.
///
/// # Invariants
///
/// - It lives in an [`Arc`], and the mutex of `driver` is the lock of the initialised `raw`.
/// - `driver` is empty only while `raw` has no buffers. While it has any, its device is bound.
/// - The `drv_priv` of `raw` is `NULL`, or the video device whose pipeline a stream has to start.
#[pin_data]
pub(crate) struct Queue<T> {
    #[pin]
    pub(super) raw: RawQueue,
    #[pin]
    pub(crate) driver: Mutex<Option<T>>,
    /// The error of a callback that can return none, or 0. The call that has led to the callback
    /// takes it, before the lock is dropped.
    pub(super) error: Atomic<i32>,
}

impl<T: Operations> Queue<T> {
    /// Makes a queue for buffers of `type_`, whose node will be a child of `parent`.
    pub(crate) fn new(
        config: Config,
        type_: bindings::v4l2_buf_type,
        parent: &Device,
        driver: T,
    ) -> Result<Arc<Self>> {
        let is_output = type_ == bindings::V4L2_BUF_TYPE_VIDEO_OUTPUT;
        let imports = match config.mem_ops {
            MemOps::Vmalloc | MemOps::DmaContig => bindings::VB2_DMABUF,
            MemOps::DmaSg => bindings::VB2_DMABUF | bindings::VB2_USERPTR,
        };
        let file_io = if is_output {
            bindings::VB2_WRITE
        } else {
            bindings::VB2_READ
        };

        let this = try_pin_init!(Self {
            raw <- try_pin_init!(RawQueue {
                raw <- pin_init::init_zeroed(),
                userptr: Handover::default(),
                pool: Pool::new(config.mem_ops, is_output)?,
                dev: config.dev.unwrap_or_else(|| parent.into()),
                file_io_buffers: config.file_io_buffers.max(config.min_buffers),
            }),
            driver <- match is_output {
                true => lock::new!(Mutex, Some(driver), c"media::vb2::Queue::output"),
                false => lock::new!(Mutex, Some(driver), c"media::vb2::Queue::capture"),
            },
            error: Atomic::new(0),
        });
        let this: Arc<Self> = Arc::pin_init(this, GFP_KERNEL)?;
        let q = this.as_raw();

        // SAFETY: The queue is zeroed, pinned and not yet shared. All that it comes to point to is
        // static or lives as long as `this`.
        unsafe {
            (*q).type_ = type_;
            (*q).io_modes = bindings::VB2_MMAP | file_io | if config.imports { imports } else { 0 };
            (*q).dev = ffi::raw_device(&this.raw.dev);
            (*q).gfp_flags = bindings::ALLOCATE_FOR_USER;
            let uses_dma = config.mem_ops != MemOps::Vmalloc;
            if uses_dma && (*(*q).dev).dma_mask.is_null() {
                // Mapping for such a device succeeds, and gives no addresses.
                return Err(EINVAL);
            }
            if uses_dma && bindings::dma_addressing_limited((*q).dev) {
                // Other pages would go through bounce buffers, which are few and slow.
                (*q).gfp_flags |= bindings::ALLOCATE_DMA32;
            }
            (*q).lock = ffi::raw_mutex(&this.driver);
            (*q).ops = &Self::OPERATIONS;
            (*q).mem_ops = &MEM_OPS;
            (*q).timestamp_flags = bindings::V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
            (*q).min_reqbufs_allocation = config.min_buffers;
            (*q).max_num_buffers = MAX_BUFFERS as u32;
            to_result(bindings::vb2_queue_init(q))?;
        }
        Ok(this)
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::vb2_queue {
        self.raw.raw.get()
    }

    /// Returns how many buffers are behind `read()` or `write()`.
    pub(crate) fn file_io_buffers(&self) -> u32 {
        self.raw.file_io_buffers
    }

    /// Fails if a buffer has been refused for output, or was unfit for `read()`, during this call.
    pub(crate) fn take_error(&self) -> Result {
        to_result(self.error.xchg(0, Relaxed))
    }

    /// # Safety
    ///
    /// `q` must be part of a `Self` that lives for `'a`.
    pub(super) unsafe fn from_raw<'a>(q: *mut bindings::vb2_queue) -> ArcBorrow<'a, Self> {
        // SAFETY: A queue lives in an `Arc`, and the caller vouches for its lifetime.
        unsafe {
            let raw = container_of!(Opaque::cast_from(q), RawQueue, raw);
            ArcBorrow::from_raw(container_of!(raw, Self, raw))
        }
    }

    /// Runs `f`, unless the node has been unregistered.
    ///
    /// # Safety
    ///
    /// The current task must hold the queue's lock, and no reference to what it guards.
    pub(crate) unsafe fn with_driver<R>(&self, f: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        // SAFETY: Guaranteed by the caller.
        unsafe { ffi::with_held(&self.driver, |driver| f(driver.as_mut().ok_or(ENODEV)?)) }
    }

    /// Like [`Queue::with_driver`], for a method that cannot fail.
    ///
    /// # Safety
    ///
    /// As for [`Queue::with_driver`].
    pub(crate) unsafe fn tell_driver(&self, f: impl FnOnce(&mut T)) {
        // SAFETY: Guaranteed by the caller.
        unsafe { ffi::with_held(&self.driver, |driver| driver.as_mut().map(f)) };
    }

    /// Runs `prepare`, which is `VIDIOC_QBUF` or `VIDIOC_PREPARE_BUF`. The lock may be dropped.
    ///
    /// # Safety
    ///
    /// As for [`Queue::with_driver`]. If `prepare` fails, it must leave its argument as it was.
    pub(crate) unsafe fn preparing(&self, prepare: impl Fn() -> c_int) -> c_int {
        let lock = ffi::raw_mutex(&self.driver);

        // SAFETY: Guaranteed by the caller.
        let result = unsafe { self.raw.userptr.pinning(lock, prepare) };
        self.take_error().map_or_else(Error::to_errno, |()| result)
    }
}
