// SPDX-License-Identifier: GPL-2.0

//! Where the bytes of a buffer lie, as the DMA channel sees them.

use super::{buffer::RawBuffer, planes, Backing};
use crate::bindings;
use core::{marker::PhantomData, ptr};
use kernel::{dma::DmaAddress, prelude::*};
use pixel::Plane;

/// A position in the DMA mapping of one memory plane. It moves only forwards.
///
/// # Invariants
///
/// `next` leads to `entries` further entries of a scatterlist that is mapped for `'a`.
pub(super) struct Extents<'a> {
    /// The offset in the plane at which the current extent begins.
    offset: u32,
    address: DmaAddress,
    length: u32,
    next: *mut bindings::scatterlist,
    entries: u32,
    _buffer: PhantomData<&'a ()>,
}

impl Extents<'_> {
    /// Starts at the beginning of the memory plane that holds `plane`.
    ///
    /// Fails if `plane` does not lie within it.
    ///
    /// # Safety
    ///
    /// `raw` must stay active for the lifetime of the result, in a queue with this `backing`.
    pub(super) unsafe fn new(raw: RawBuffer, backing: Backing, plane: &Plane) -> Result<Self> {
        let vb = raw.as_ptr().cast::<bindings::vb2_buffer>();
        let index = u32::try_from(plane.memory)?;

        // SAFETY: The planes of an active buffer do not change.
        let mapped = unsafe { planes::mapped_length(vb, plane.memory) }?;
        if plane.offset.checked_add(plane.bytes()).ok_or(EINVAL)? > mapped {
            return Err(EINVAL);
        }

        // SAFETY: The plane exists, is mapped, and gets the accessor of its own allocator.
        let (address, length, next, entries) = unsafe {
            match backing {
                Backing::Contiguous => {
                    let address = bindings::vb2_dma_contig_plane_dma_addr(vb, index);
                    (address, mapped, ptr::null_mut(), 0)
                }
                Backing::ScatterGather => {
                    let table = bindings::vb2_dma_sg_plane_desc(vb, index)
                        .as_ref()
                        .ok_or(EINVAL)?;
                    (0, 0, table.sgl, table.nents)
                }
            }
        };

        // INVARIANT: `nents` counts the mapped entries.
        Ok(Self {
            offset: 0,
            address,
            length,
            next,
            entries,
            _buffer: PhantomData,
        })
    }

    /// Returns the address of the byte at `offset`, and how many bytes follow it without a break.
    pub(super) fn seek(&mut self, offset: u32) -> Result<(DmaAddress, u32)> {
        loop {
            let skip = offset.checked_sub(self.offset).ok_or(EINVAL)?;
            if skip < self.length {
                let address = self.address.checked_add(skip.into()).ok_or(EINVAL)?;
                return Ok((address, self.length - skip));
            }

            self.entries = self.entries.checked_sub(1).ok_or(EINVAL)?;
            self.offset = self.offset.checked_add(self.length).ok_or(EINVAL)?;

            // SAFETY: One entry at least was left.
            unsafe {
                self.address = (*self.next).dma_address;
                self.length = bindings::sg_dma_len(self.next);
                self.next = bindings::sg_next(self.next);
            }
        }
    }
}
