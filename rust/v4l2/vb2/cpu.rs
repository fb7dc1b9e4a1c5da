// SPDX-License-Identifier: GPL-2.0

//! A buffer that the CPU is using.

use super::{planes, Buffer, MemOps};
use crate::{
    bindings::{self, dma_data_direction},
    memory::{Shared, SharedMut},
};
use core::ptr::NonNull;
use kernel::{error::to_result, prelude::*, sync::SetOnce};
use media_base::compat::internal::{DMA_BIDIRECTIONAL, DMA_FROM_DEVICE};
use pixel::MAX_PLANES;

impl Buffer {
    /// Opens the buffer to the CPU. Its queue must have [`MemOps::Vmalloc`], or access gives
    /// `EINVAL`.
    pub fn into_cpu(self) -> CpuBuffer {
        CpuBuffer {
            access: Default::default(),
            buffer: self,
        }
    }
}

/// A buffer that the CPU may access. All methods may sleep, and so may dropping it.
///
/// Its memory is lent only to a closure, which ending the stream waits for. The buffers of a queue
/// are accessed one at a time, so the closure must not access another. Only the first access to a
/// plane is costly, so a slow driver can take it piece by piece.
///
/// An access gives `ENODATA` once the stream has ended, and `ETIMEDOUT` if a device is still using
/// an imported buffer after a second.
#[must_use = "a dropped buffer reaches the application as an error"]
pub struct CpuBuffer {
    // Access ends before the buffer goes back, so it is declared, and dropped, first.
    access: [SetOnce<CpuAccess>; MAX_PLANES],
    buffer: Buffer,
}

impl CpuBuffer {
    /// Lends `read` the payload of `plane`.
    pub fn read<R>(&self, plane: usize, read: impl FnOnce(Shared<'_>) -> Result<R>) -> Result<R> {
        let _guard = self.buffer.claim.pool.cpu_access.lock();

        // SAFETY: The lock is held for as long as the memory is lent.
        read(unsafe {
            let (start, mapped, payload) = self.map(plane)?;
            Shared::new(start, mapped.min(payload) as usize)
        })
    }

    /// Lends `write` the whole of `plane`. Gives `EACCES` for a buffer of an output queue.
    pub fn write<R>(
        &mut self,
        plane: usize,
        write: impl FnOnce(SharedMut<'_>) -> Result<R>,
    ) -> Result<R> {
        let pool = &self.buffer.claim.pool;
        if pool.is_output {
            return Err(EACCES);
        }
        let _guard = pool.cpu_access.lock();

        // SAFETY: The lock is held for as long as the memory is lent, and the memory of a capture
        // queue is writable.
        write(unsafe {
            let (start, mapped, _) = self.map(plane)?;
            SharedMut::new(start, mapped as usize)
        })
    }

    /// Says that the CPU has finished with the buffer.
    pub fn end_access(self) -> Buffer {
        self.buffer
    }

    /// Returns the address, the mapped length and the payload of `plane`, which is ready for
    /// access.
    ///
    /// # Safety
    ///
    /// The current task must hold the pool's `cpu_access`. The memory is valid for as long as it
    /// does.
    unsafe fn map(&self, plane: usize) -> Result<(NonNull<u8>, u32, u32)> {
        let claim = &self.buffer.claim;
        if claim.pool.mem_ops != MemOps::Vmalloc {
            return Err(EINVAL);
        }
        let vb = claim.with(|raw| Ok(raw.cast::<bindings::vb2_buffer>()))?;
        let access = self.access.get(plane).ok_or(EINVAL)?;

        // SAFETY: The buffer is active, so its planes stay mapped and unchanged. It stays active
        // because we borrow the claim, and taking it back needs the lock. A plane holds a reference
        // to its DMA-BUF.
        unsafe {
            let raw = planes::get(vb, plane)?;
            let start = bindings::vb2_plane_vaddr(vb, plane.try_into()?);
            let start = NonNull::new(start.cast()).ok_or(EFAULT)?;
            if let (Some(imported), None) = (NonNull::new((*raw).dbuf), access.as_ref()) {
                access.populate(CpuAccess::begin(imported, !claim.pool.is_output)?);
            }
            Ok((start, planes::mapped_length(vb, plane)?, (*raw).bytesused))
        }
    }
}

/// Access to a DMA-BUF. videobuf2 leaves it to us to wait for the exporter's fences and caches.
///
/// Its functions are not inlined, so that a driver need not import the `DMA_BUF` namespace.
///
/// # Invariants
///
/// We own a reference to `buffer`, and access to it in `direction` has begun.
struct CpuAccess {
    buffer: NonNull<bindings::dma_buf>,
    direction: dma_data_direction,
}

// SAFETY: Access to a DMA-BUF can be ended from any thread.
unsafe impl Send for CpuAccess {}

// SAFETY: A shared reference gives access to nothing.
unsafe impl Sync for CpuAccess {}

impl CpuAccess {
    const PATIENCE_MS: c_uint = 1000;

    /// # Safety
    ///
    /// `buffer` must be valid.
    #[inline(never)]
    unsafe fn begin(buffer: NonNull<bindings::dma_buf>, writes: bool) -> Result<Self> {
        let raw = buffer.as_ptr();
        let direction = match writes {
            true => DMA_BIDIRECTIONAL,
            false => DMA_FROM_DEVICE,
        };

        // These are the two steps of `dma_buf_begin_cpu_access`. That waits without a limit, also
        // for a fence that was added after a wait of ours, and would keep the stream from ending.
        //
        // SAFETY: Guaranteed by the caller. A DMA-BUF pins the module that has its operations.
        unsafe {
            if bindings::dma_buf_wait_for_fences(raw, writes, Self::PATIENCE_MS) <= 0 {
                return Err(ETIMEDOUT);
            }
            if let Some(begin) = (*(*raw).ops).begin_cpu_access {
                to_result(begin(raw, direction))?;
            }
            bindings::get_dma_buf(raw);
        }

        // INVARIANT: Both have just been done.
        Ok(Self { buffer, direction })
    }
}

impl Drop for CpuAccess {
    #[inline(never)]
    fn drop(&mut self) {
        // SAFETY: By the type invariant. Nothing can be done about a failure.
        unsafe {
            bindings::dma_buf_end_cpu_access(self.buffer.as_ptr(), self.direction);
            bindings::dma_buf_put(self.buffer.as_ptr());
        }
    }
}
