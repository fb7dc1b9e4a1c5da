// SPDX-License-Identifier: GPL-2.0

//! The operations through which videobuf2 calls a driver. It holds the queue's lock around each.

use super::{planes, Buffer, Handle, Offered, Operations, PlaneSizes, Queue, MAX_MEMORY};
use crate::{
    bindings::{self, vb2_buffer, vb2_queue, vb2_v4l2_buffer},
    ffi,
};
use core::{ptr::NonNull, slice};
use kernel::{
    error::{from_result, to_result},
    prelude::*,
    sync::atomic::Relaxed,
    time::{delay::fsleep, Delta},
};
use media_base::dev_err_ratelimited;

/// How long to wait before hardware that would not stop is told again.
const RETRY: Delta = Delta::from_millis(10);

impl<T: Operations> Queue<T> {
    pub(super) const OPERATIONS: bindings::vb2_ops = bindings::vb2_ops {
        queue_setup: Some(Self::queue_setup),
        buf_init: Some(Self::buf_init),
        buf_out_validate: Some(Self::buf_out_validate),
        buf_prepare: Some(Self::buf_prepare),
        buf_finish: Some(Self::buf_finish),
        prepare_streaming: Some(Self::prepare_streaming),
        buf_queue: Some(Self::buf_queue),
        start_streaming: Some(Self::start_streaming),
        stop_streaming: Some(Self::stop_streaming),
        unprepare_streaming: Some(Self::unprepare_streaming),
        // SAFETY: The structure has only pointers.
        ..unsafe { ffi::empty_table() }
    };

    /// Has the driver stop its hardware, and then gives all buffers back to videobuf2.
    ///
    /// # Safety
    ///
    /// As for [`Queue::with_driver`].
    unsafe fn stop(&self, state: bindings::vb2_buffer_state) {
        // SAFETY: Guaranteed by the caller. A queue with buffers has its driver.
        let stop = || unsafe { self.with_driver(T::stop_streaming) };
        if let Err(error) = stop() {
            dev_err_ratelimited(
                &self.raw.dev,
                fmt!("the hardware would not stop ({error:?}): waiting until it does\n"),
            );
            fsleep(RETRY);
            while stop().is_err() {
                fsleep(RETRY);
            }
        }

        // SAFETY: The hardware has stopped, and the caller holds the lock.
        unsafe { self.raw.pool.reclaim(state) };
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn queue_setup(
        q: *mut vb2_queue,
        buffers: *mut c_uint,
        count: *mut c_uint,
        sizes: *mut c_uint,
        _devices: *mut *mut bindings::device,
    ) -> c_int {
        // SAFETY: videobuf2 passes our queue with its lock held, and the other arguments are ours
        // for the call. `sizes` has room for the most planes that there can be.
        from_result(|| unsafe {
            let this = Self::from_raw(q);
            let needs = this.with_driver(|driver| Ok(driver.queue_setup()))?;
            if used(&needs).len() > 1 && (*q).type_ != bindings::V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE
            {
                return Err(EINVAL);
            }
            let sizes = slice::from_raw_parts_mut(sizes, bindings::VB2_MAX_PLANES as usize);
            let each = size_planes(&needs, &mut *count, sizes)?;

            let left = MAX_MEMORY.saturating_sub(planes::memory_in_use(q, None));
            let room = left.checked_div(each).ok_or(EINVAL)?;
            let wanted = match (*q).fileio.is_null() {
                true => *buffers,
                false => this.raw.file_io_buffers,
            };
            *buffers = room.min(wanted.into()).try_into()?;
            (room > 0).then_some(0).ok_or(ENOMEM)
        })
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn buf_init(vb: *mut vb2_buffer) -> c_int {
        // SAFETY: videobuf2 passes a buffer of our queue, and holds the lock.
        ffi::to_errno(unsafe {
            let index = (*vb).index as usize;
            Self::from_raw((*vb).vb2_queue).tell_driver(|driver| driver.buf_init(index));
            planes::check(vb)
        })
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn buf_out_validate(vb: *mut vb2_buffer) -> c_int {
        // SAFETY: videobuf2 passes a buffer of our queue, and holds the lock. The buffers of a V4L2
        // queue begin with a `vb2_buffer`.
        unsafe {
            let buffer = vb.cast::<vb2_v4l2_buffer>();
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
    unsafe extern "C" fn buf_prepare(vb: *mut vb2_buffer) -> c_int {
        // SAFETY: As in `buf_out_validate`. `mmap` reads the planes without our lock, so no
        // reference is made to them.
        ffi::to_errno(unsafe {
            let q = (*vb).vb2_queue;
            let this = Self::from_raw(q);
            this.with_driver(|driver| {
                for (index, &need) in used(&driver.queue_setup()).iter().enumerate() {
                    let (plane, mapped) =
                        (planes::get(vb, index)?, planes::mapped_length(vb, index)?);
                    (*plane).bytesused = match this.raw.pool.is_output {
                        // For a DMA-BUF, videobuf2 has compared it with the previous length.
                        true => mapped.min((*plane).bytesused),
                        false if mapped >= need => need,
                        false => return Err(EINVAL),
                    };
                }
                if (*q).type_ != bindings::V4L2_BUF_TYPE_META_CAPTURE {
                    (*vb.cast::<vb2_v4l2_buffer>()).field = bindings::V4L2_FIELD_NONE;
                }
                driver.buf_prepare(&Offered::new(vb))
            })
        })
    }

    /// Makes `read()`, which has no flag for a corrupt frame, fail with `EIO` in its place.
    ///
    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn buf_finish(vb: *mut vb2_buffer) {
        // SAFETY: As in `buf_prepare`. While the queue streams, the buffer is one that is being
        // dequeued, so the driver has given it back.
        unsafe {
            let q = (*vb).vb2_queue;
            let this = Self::from_raw(q);
            let is_read = !(*q).fileio.is_null() && !this.raw.pool.is_output;
            if is_read
                && bindings::vb2_is_streaming(q)
                && (*vb).state == bindings::VB2_BUF_STATE_ERROR
            {
                (*vb).planes[0].bytesused = 0;
                this.error.store(EIO.to_errno(), Relaxed);
            }
        }
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn prepare_streaming(q: *mut vb2_queue) -> c_int {
        // SAFETY: videobuf2 passes our queue with its lock held. A node that still has its driver
        // is in the media graph.
        ffi::to_errno(unsafe {
            let vdev = (*q).drv_priv.cast::<bindings::video_device>();
            Self::from_raw(q).with_driver(|driver| {
                // Starting the pipeline validates its links, so the driver configures them first.
                driver.prepare_streaming()?;
                if !vdev.is_null() {
                    to_result(bindings::video_device_pipeline_alloc_start(vdev))
                        .inspect_err(|_| driver.unprepare_streaming())?;
                }
                Ok(())
            })
        })
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn unprepare_streaming(q: *mut vb2_queue) {
        // SAFETY: videobuf2 passes our queue with its lock held, after `prepare_streaming` has
        // started the pipeline of the video device in `drv_priv`, if there is one.
        unsafe {
            if !(*q).drv_priv.is_null() {
                bindings::video_device_pipeline_stop((*q).drv_priv.cast());
            }
            Self::from_raw(q).tell_driver(T::unprepare_streaming);
        }
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn buf_queue(vb: *mut vb2_buffer) {
        // SAFETY: videobuf2 hands over an active buffer of our queue, with the lock held.
        unsafe {
            let this = Self::from_raw((*vb).vb2_queue);
            let Some(claim) = this.raw.pool.claim(NonNull::new_unchecked(vb.cast())) else {
                return;
            };
            let taken = this.with_driver(|driver| driver.buf_queue(Buffer::new(claim)));
            if let Err(error) = taken {
                bindings::vb2_queue_error(this.as_raw());
                // A buffer that is passed before the start has no call of its own.
                if this.raw.pool.is_output && bindings::vb2_is_streaming(this.as_raw()) {
                    this.error.store(error.to_errno(), Relaxed);
                }
            }
        }
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn start_streaming(q: *mut vb2_queue, _queued: c_uint) -> c_int {
        // SAFETY: videobuf2 passes our queue with its lock held.
        ffi::to_errno(unsafe {
            let this = Self::from_raw(q);
            this.with_driver(|driver| driver.start_streaming(Handle(this.into())))
                .inspect(|()| this.raw.pool.start())
                .inspect_err(|_| this.stop(bindings::VB2_BUF_STATE_QUEUED))
        })
    }

    /// # Safety
    ///
    /// Only videobuf2 may call this, through [`Queue::OPERATIONS`].
    unsafe extern "C" fn stop_streaming(q: *mut vb2_queue) {
        // SAFETY: videobuf2 passes our queue with its lock held.
        unsafe { Self::from_raw(q).stop(bindings::VB2_BUF_STATE_ERROR) };
    }
}

/// Returns the sizes that come before the first 0.
fn used(sizes: &PlaneSizes) -> &[u32] {
    sizes.split(|size| *size == 0).next().unwrap_or_default()
}

/// Checks the planes that `VIDIOC_CREATE_BUFS` brings, or gives `VIDIOC_REQBUFS` those in `needs`.
///
/// Returns the bytes of one buffer.
fn size_planes(needs: &PlaneSizes, count: &mut c_uint, sizes: &mut [c_uint]) -> Result<u64> {
    let needs = used(needs);
    let sizes = sizes.get_mut(..needs.len()).ok_or(EINVAL)?;
    if *count == 0 {
        *count = needs.len().try_into()?;
        sizes.copy_from_slice(needs);
    }
    if *count as usize != needs.len() || needs.iter().zip(&*sizes).any(|(need, size)| need > size) {
        return Err(EINVAL);
    }
    Ok(sizes.iter().copied().map(u64::from).sum())
}
