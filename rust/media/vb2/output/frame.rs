// SPDX-License-Identifier: GPL-2.0

//! A buffer that an application has filled.

use crate::{
    bindings,
    memory::Shared,
    vb2::{
        buffer::{Pool, RawBuffer},
        planes, Buffer,
    },
};
use core::ptr::NonNull;
use kernel::{
    error::to_result,
    prelude::*,
    sync::{new_mutex, Arc, Mutex, SetOnce},
};

/// A filled buffer that the driver owns. Dropping it gives it back, and may sleep.
///
/// Like a [`Buffer`] it is a claim: when the stream ends, the queue takes the buffer back.
pub struct Frame {
    /// Empty only while the frame is dropped.
    buffer: Option<Buffer>,
    /// The access to an imported buffer, from the first read on.
    access: SetOnce<CpuAccess>,
    lender: Arc<Lender>,
}

impl Frame {
    /// Lends `read` the bytes that the application has said are used.
    ///
    /// Gives `ENODATA` once the stream has ended, and `ETIMEDOUT` if a device is still writing to
    /// an imported buffer after a second. The frames of a queue are read one at a time, so `read`
    /// must not read another.
    ///
    /// Ending the stream waits for `read`. Only the first call is costly, so a slow reader can take
    /// a frame piece by piece.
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
        // because we borrow the claim, and taking it back needs `reading`.
        let (bytes, imported) = unsafe {
            let plane = &(*vb).planes[0];
            let start = NonNull::new(bindings::vb2_plane_vaddr(vb, 0).cast()).ok_or(EFAULT)?;
            let length = planes::mapped_length(vb, 0)?.min(plane.bytesused) as usize;
            (Shared::new(start, length), plane.dbuf)
        };

        if let (Some(imported), None) = (NonNull::new(imported), self.access.as_ref()) {
            // SAFETY: The plane holds a reference to its DMA-BUF.
            self.access.populate(unsafe { CpuAccess::begin(imported) }?);
        }
        read(bytes)
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        self.access = SetOnce::new();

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
/// We own a reference to the DMA-BUF, and access to it has begun.
struct CpuAccess(NonNull<bindings::dma_buf>);

// SAFETY: Access to a DMA-BUF can be ended from any thread.
unsafe impl Send for CpuAccess {}

// SAFETY: A shared reference gives access to nothing.
unsafe impl Sync for CpuAccess {}

impl CpuAccess {
    const DIRECTION: bindings::dma_data_direction = bindings::dma_data_direction::DMA_FROM_DEVICE;
    const PATIENCE_MS: c_uint = 1000;

    /// # Safety
    ///
    /// `buffer` must be valid.
    #[inline(never)]
    unsafe fn begin(buffer: NonNull<bindings::dma_buf>) -> Result<Self> {
        let raw = buffer.as_ptr();

        // These are the two steps of `dma_buf_begin_cpu_access`. That waits without a limit, also
        // for a fence that was added after a wait of ours, and would keep the stream from ending.
        //
        // SAFETY: Guaranteed by the caller. A DMA-BUF pins the module that has its operations.
        unsafe {
            if bindings::dma_buf_wait_for_writers(raw, Self::PATIENCE_MS) <= 0 {
                return Err(ETIMEDOUT);
            }
            if let Some(begin) = (*(*raw).ops).begin_cpu_access {
                to_result(begin(raw, Self::DIRECTION))?;
            }
            bindings::get_dma_buf(raw);
        }

        // INVARIANT: Both have just been done.
        Ok(Self(buffer))
    }
}

impl Drop for CpuAccess {
    #[inline(never)]
    fn drop(&mut self) {
        // SAFETY: By the type invariant. Nothing was written, so a failure loses nothing.
        unsafe {
            bindings::dma_buf_end_cpu_access(self.0.as_ptr(), Self::DIRECTION);
            bindings::dma_buf_put(self.0.as_ptr());
        }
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
            access: SetOnce::new(),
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
