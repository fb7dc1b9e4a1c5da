// SPDX-License-Identifier: GPL-2.0

//! A buffer that an application has filled.

use crate::{
    bindings,
    memory::Shared,
    vb2::{
        buffer::{Pool, RawBuffer},
        Buffer,
    },
};
use core::ptr::NonNull;
use kernel::{
    error::to_result,
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
};

/// A filled buffer that the driver owns. Dropping it gives it back, and may sleep.
///
/// Like a [`Buffer`] it is a claim: when the stream ends, the queue takes the buffer back.
pub struct Frame {
    /// Empty only while the frame is dropped.
    buffer: Option<Buffer>,
    lender: Arc<Lender>,
}

impl Frame {
    /// Lends `read` the bytes that the application has said are used.
    ///
    /// Gives `ENODATA` once the stream has ended, and `ETIMEDOUT` if a device is still writing to
    /// an imported buffer after a second. The frames of a queue are read one at a time, so `read`
    /// must not read another.
    pub fn read<R>(&self, read: impl FnOnce(Shared<'_>) -> Result<R>) -> Result<R> {
        let _reading = self.lender.reading.lock();
        let claimed = self
            .buffer
            .as_ref()
            .and_then(|buffer| self.lender.pool.resolve(buffer));
        let vb = claimed
            .ok_or(ENODATA)?
            .1
            .as_ptr()
            .cast::<bindings::vb2_buffer>();

        // SAFETY: The buffer is active, so its plane stays mapped and unchanged. It stays active
        // because we borrow the claim, and taking it back needs `reading`. videobuf2 has checked
        // that the memory behind the plane is no shorter than `length`.
        let (bytes, imported) = unsafe {
            let plane = &(*vb).planes[0];
            let start = NonNull::new(bindings::vb2_plane_vaddr(vb, 0).cast()).ok_or(EFAULT)?;
            let length = plane.bytesused.min(plane.length) as usize;
            (Shared::new(start, length), plane.dbuf)
        };

        // SAFETY: The plane holds a reference to its DMA-BUF, if it has one.
        let _access = unsafe { CpuAccess::begin(imported) }?;
        read(bytes)
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        let mut sequence = self.lender.sequence.lock();
        let pool = &self.lender.pool;
        if let Some(buffer) = self.buffer.take().filter(|it| pool.resolve(it).is_some()) {
            buffer.finish(*sequence);
            *sequence = sequence.wrapping_add(1);
        }
    }
}

/// Reading a DMA-BUF. videobuf2 leaves it to us to wait for the exporter's fences and caches.
///
/// Its functions are not inlined, so that a driver need not import the `DMA_BUF` namespace.
///
/// # Invariants
///
/// The DMA-BUF is alive, and access to it has begun.
struct CpuAccess(NonNull<bindings::dma_buf>);

impl CpuAccess {
    const DIRECTION: bindings::dma_data_direction = bindings::dma_data_direction::DMA_FROM_DEVICE;
    const PATIENCE_MS: c_uint = 1000;

    /// # Safety
    ///
    /// `buffer` must be `NULL`, or outlive the result.
    #[inline(never)]
    unsafe fn begin(buffer: *mut bindings::dma_buf) -> Result<Option<Self>> {
        let Some(buffer) = NonNull::new(buffer) else {
            return Ok(None);
        };

        // Beginning would wait for ever, and keep the stream from being stopped.
        //
        // SAFETY: Guaranteed by the caller.
        if unsafe { bindings::dma_buf_wait_for_writers(buffer.as_ptr(), Self::PATIENCE_MS) } <= 0 {
            return Err(ETIMEDOUT);
        }

        // SAFETY: Guaranteed by the caller.
        to_result(unsafe { bindings::dma_buf_begin_cpu_access(buffer.as_ptr(), Self::DIRECTION) })?;
        Ok(Some(Self(buffer)))
    }
}

impl Drop for CpuAccess {
    #[inline(never)]
    fn drop(&mut self) {
        // SAFETY: By the type invariant. Nothing was written, so a failure loses nothing.
        unsafe { bindings::dma_buf_end_cpu_access(self.0.as_ptr(), Self::DIRECTION) };
    }
}

/// What the frames of a queue share.
#[pin_data]
pub(super) struct Lender {
    pool: Arc<Pool>,
    /// Held while a frame is read.
    #[pin]
    reading: Mutex<()>,
    /// Buffers are numbered as they go back, which need not be in the order in which they came.
    #[pin]
    sequence: Mutex<u32>,
}

impl Lender {
    pub(super) fn new() -> Result<Arc<Self>> {
        let this = try_pin_init!(Self {
            pool: Pool::new()?,
            reading <- new_mutex!(()),
            sequence <- new_mutex!(0),
        });
        Arc::pin_init(this, GFP_KERNEL)
    }

    /// # Safety
    ///
    /// `raw` must have just been passed to the `buf_queue` of this lender's queue.
    pub(super) unsafe fn lend(self: &Arc<Self>, raw: RawBuffer) -> Frame {
        Frame {
            // SAFETY: Guaranteed by the caller.
            buffer: unsafe { self.pool.claim(raw) },
            lender: self.clone(),
        }
    }

    /// Lets buffers go back to the application.
    pub(super) fn start(&self) {
        self.pool.start();
    }

    /// Takes all buffers back, once none is being read.
    ///
    /// # Safety
    ///
    /// The queue's lock must be held.
    pub(super) unsafe fn reclaim(&self) {
        let _reading = self.reading.lock();

        // SAFETY: There is no channel, and the caller holds the lock.
        unsafe { self.pool.reclaim(bindings::VB2_BUF_STATE_ERROR) };
        *self.sequence.lock() = 0;
    }
}
