// SPDX-License-Identifier: GPL-2.0

//! A buffer that a device is using.

use super::{mem_ops, planes, pool::Claim, Buffer, MemOps};
use crate::bindings;
use core::ptr;
use kernel::{dma::DmaAddress, prelude::*};

impl Buffer {
    /// Lends the buffer to the hardware. Only then does it have DMA addresses.
    pub fn into_dma(self) -> DmaBuffer {
        DmaBuffer(self.into_claim())
    }
}

/// A buffer that the hardware may be using. No method sleeps.
///
/// It goes back to the application in two ways only. The driver says [`DmaBuffer::dma_done`], or
/// its `stop_streaming` succeeds. Dropping it leaves the buffer with the queue until then, and its
/// addresses stay valid as long.
#[must_use = "a dropped DMA buffer is lost until the stream stops"]
pub struct DmaBuffer(Claim);

impl DmaBuffer {
    /// Returns the address of `plane`. Gives `EINVAL` unless the queue has [`MemOps::DmaContig`].
    pub fn dma_address(&self, plane: usize) -> Result<DmaAddress> {
        if self.0.pool.mem_ops != MemOps::DmaContig {
            return Err(EINVAL);
        }
        let first = self.segments(plane)?.next();
        first.map(|(address, _)| address).ok_or(EINVAL)
    }

    /// Lists the address and length of each piece of `plane`. A contiguous plane has one.
    ///
    /// The pieces end where the plane's mapping does, whatever length the application has stated.
    /// Gives `EINVAL` if the queue has [`MemOps::Vmalloc`].
    pub fn segments(&self, plane: usize) -> Result<Segments<'_>> {
        // SAFETY: The buffer is active, so its planes are mapped and do not change.
        self.0.with(|raw| unsafe {
            let vb = raw.cast();
            let left = planes::mapped_length(vb, plane)?;
            let memory = mem_ops::memory((*planes::get(vb, plane)?).mem_priv)?;
            let (contiguous, next, entries) = match self.0.pool.mem_ops {
                MemOps::DmaContig => (
                    Some(memory.dma_address().ok_or(EINVAL)?),
                    ptr::null_mut(),
                    0,
                ),
                MemOps::DmaSg | MemOps::Vmalloc => {
                    let table = memory.table().ok_or(EINVAL)?.as_ref();
                    (None, table.sgl, table.nents)
                }
            };

            // INVARIANT: `nents` counts the mapped entries.
            Ok(Segments {
                claim: &self.0,
                left,
                contiguous,
                next,
                entries,
            })
        })
    }

    /// Says that the hardware has finished with the buffer.
    pub fn dma_done(self) -> Buffer {
        Buffer::new(self.0)
    }
}

/// The pieces of a plane, from [`DmaBuffer::segments`]. The list ends early if the stream does.
///
/// # Invariants
///
/// While `claim` holds, `next` leads to `entries` further entries of a mapped scatterlist.
pub struct Segments<'a> {
    claim: &'a Claim,
    /// The bytes of the plane that have not been listed.
    left: u32,
    contiguous: Option<DmaAddress>,
    next: *mut bindings::scatterlist,
    entries: u32,
}

impl Iterator for Segments<'_> {
    type Item = (DmaAddress, u32);

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(address) = self.contiguous.take() {
            return Some((address, self.left));
        }
        self.entries = self.entries.checked_sub(1).filter(|_| self.left > 0)?;

        // SAFETY: The claim holds while the closure runs, and one entry at least was left.
        let entry = self.claim.with(|_| unsafe {
            let entry = self.next;
            self.next = bindings::sg_next(entry);
            Ok(((*entry).dma_address, bindings::sg_dma_len(entry)))
        });
        let (address, length) = entry.ok()?;
        let length = length.min(self.left);
        self.left -= length;
        Some((address, length))
    }
}
