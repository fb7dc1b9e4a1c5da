// SPDX-License-Identifier: GPL-2.0

//! The `struct vb2_queue` of an output node.

use super::{frame::Lender, Operations, MIN_BUFFERS};
use crate::{
    bindings, ffi, lock,
    vb2::{planes, vmalloc, Kind, MAX_BUFFERS},
};
use core::ptr::NonNull;
use kernel::{
    container_of,
    device::Device,
    error::to_result,
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        Arc, Mutex,
    },
    types::Opaque,
};
use pixel::Model;

/// An output queue, and the driver behind it.
///
/// # Invariants
///
/// After [`Queue::initialise`], the mutex of `live` is the lock of `raw`. `live` is empty only
/// while `raw` has no buffers.
#[pin_data]
pub(crate) struct Queue<T> {
    #[pin]
    raw: Opaque<bindings::vb2_queue>,
    #[pin]
    live: Mutex<Option<T>>,
    #[pin]
    mem_ops: Opaque<bindings::vb2_mem_ops>,
    lender: Arc<Lender>,
    /// Whether the application last asked for a buffer in vain.
    wanted: Atomic<bool>,
}

// SAFETY: By the type invariant.
unsafe impl<T: Operations> Kind for Queue<T> {
    type Driver = T;
    type Live = T;
    const MIN_BUFFERS: u32 = MIN_BUFFERS;

    fn as_raw(&self) -> *mut bindings::vb2_queue {
        self.raw.get()
    }

    fn live(&self) -> &Mutex<Option<T>> {
        &self.live
    }

    fn driver(live: &mut T) -> &mut T {
        live
    }

    unsafe fn from_raw<'a>(q: *mut bindings::vb2_queue) -> &'a Self {
        // SAFETY: Guaranteed by the caller.
        unsafe { &*container_of!(Opaque::cast_from(q), Self, raw) }
    }
}

impl<T: Operations> Queue<T> {
    const OPERATIONS: bindings::vb2_ops = bindings::vb2_ops {
        buf_out_validate: Some(Self::buf_out_validate),
        buf_prepare: Some(Self::buf_prepare),
        // Buffers come before `start_streaming`. A driver that refuses the stream sees none.
        prepare_streaming: Some(Self::prepare_streaming),
        buf_queue: Some(Self::buf_queue),
        start_streaming: Some(Self::start_streaming),
        stop_streaming: Some(Self::stop_streaming),
        ..Self::COMMON_OPERATIONS
    };

    pub(crate) fn new(driver: T) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            raw <- pin_init::init_zeroed(),
            live <- lock::new!(Mutex, Some(driver), c"media::vb2::output::Queue::live"),
            mem_ops: Opaque::new(vmalloc::mem_ops()),
            lender: Lender::new()?,
            wanted: Atomic::new(false),
        })
    }

    /// # Safety
    ///
    /// `self` must be pinned and not yet shared, and `dev` outlive it.
    pub(crate) unsafe fn initialise(&self, dev: &Device) -> Result {
        let q = self.as_raw();

        // SAFETY: The queue is zeroed and not shared. All that it comes to point to is static or
        // lives as long as `self`.
        unsafe {
            (*q).type_ = bindings::V4L2_BUF_TYPE_VIDEO_OUTPUT;
            (*q).io_modes = bindings::VB2_MMAP | bindings::VB2_DMABUF | bindings::VB2_WRITE;
            (*q).dev = ffi::raw_device(dev);
            (*q).lock = ffi::raw_mutex(&self.live);
            (*q).ops = &Self::OPERATIONS;
            (*q).mem_ops = self.mem_ops.get();
            (*q).timestamp_flags = bindings::V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
            (*q).min_reqbufs_allocation = MIN_BUFFERS;
            (*q).max_num_buffers = MAX_BUFFERS as u32;
            to_result(bindings::vb2_queue_init(q))
        }
    }

    /// Tells the driver that the application is about to wait, unless it need not.
    ///
    /// # Safety
    ///
    /// As for [`Kind::with_live`].
    pub(crate) unsafe fn want_buffer(&self) {
        // SAFETY: Guaranteed by the caller. Only the holder of the lock takes from the list, so if
        // it is not empty, it stays so.
        unsafe {
            let q = self.as_raw();
            let must_wait =
                || bindings::vb2_is_streaming(q) && bindings::list_empty(&raw const (*q).done_list);
            if must_wait() {
                let _ = self.with_driver(|driver| {
                    driver.buffer_wanted();
                    Ok(())
                });
            }
            self.wanted.store(must_wait(), Relaxed);
        }
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn buf_out_validate(vb: *mut bindings::vb2_buffer) -> c_int {
        // SAFETY: videobuf2 passes a buffer of our queue, and holds the lock. The buffers of a V4L2
        // queue begin with a `vb2_buffer`.
        unsafe {
            let buffer = vb.cast::<bindings::vb2_v4l2_buffer>();
            (*buffer).field = bindings::V4L2_FIELD_NONE;

            // Preparing replaces the length with what `VIDIOC_QBUF` said, also after a `write()`.
            if !(*(*vb).vb2_queue).fileio.is_null() {
                (*buffer).planes[0].bytesused = (*vb).planes[0].bytesused;
            }
        }
        0
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn buf_prepare(vb: *mut bindings::vb2_buffer) -> c_int {
        // SAFETY: videobuf2 passes a buffer of our queue, and holds the lock.
        ffi::to_errno(unsafe {
            Self::from_raw((*vb).vb2_queue).with_driver(|driver| {
                // For a DMA-BUF, videobuf2 has compared it with the buffer's previous length.
                let used = planes::mapped_length(vb, 0)?.min((*vb).planes[0].bytesused);
                (*vb).planes[0].bytesused = used;

                let image = driver.format().layout.memory_bytes(0);
                let allowed = match driver.format().format.model() {
                    Model::Compressed => 1..=image,
                    _ => image..=u32::MAX,
                };
                allowed.contains(&used).then_some(()).ok_or(EINVAL)
            })
        })
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn prepare_streaming(q: *mut bindings::vb2_queue) -> c_int {
        // SAFETY: videobuf2 passes our queue with its lock held.
        ffi::to_errno(unsafe { Self::from_raw(q).with_driver(T::start_streaming) })
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn buf_queue(vb: *mut bindings::vb2_buffer) {
        // SAFETY: videobuf2 hands over an active buffer of our queue, with the lock held.
        unsafe {
            let this = Self::from_raw((*vb).vb2_queue);
            let frame = this.lender.lend(NonNull::new_unchecked(vb.cast()));

            // A queue with buffers is live, so this cannot fail.
            let _ = this.with_driver(|driver| {
                driver.queue_frame(frame);
                Ok(())
            });

            // Another thread may have begun to wait before the driver had anything to give back.
            if this.wanted.load(Relaxed) {
                this.want_buffer();
            }
        }
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn start_streaming(q: *mut bindings::vb2_queue, _queued: c_uint) -> c_int {
        // SAFETY: videobuf2 passes our queue.
        unsafe { Self::from_raw(q) }.lender.start();
        0
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn stop_streaming(q: *mut bindings::vb2_queue) {
        // SAFETY: videobuf2 passes our queue with its lock held.
        unsafe {
            let this = Self::from_raw(q);

            // A queue with buffers is live, so this cannot fail.
            let _ = this.with_driver(|driver| {
                driver.stop_streaming();
                Ok(())
            });
            this.lender.reclaim();
            this.wanted.store(false, Relaxed);
        }
    }
}
