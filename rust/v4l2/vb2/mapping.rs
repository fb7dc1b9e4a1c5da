// SPDX-License-Identifier: GPL-2.0

//! Pages as a device sees them.

use super::pages::PageList;
use crate::bindings::{self, dma_data_direction, sg_table};
use core::ptr::NonNull;
use kernel::{error::to_result, page::PAGE_SIZE, prelude::*};
use media_base::compat::internal::DMA_BIDIRECTIONAL;

/// Each sync is explicit. One at unmapping would discard what the CPU has written since the last.
const NO_SYNC: c_ulong = bindings::DMA_ATTR_SKIP_CPU_SYNC as c_ulong;

enum Origin {
    /// `dma_map_sgtable`, on a table that we have boxed.
    Streaming,
    /// `dma_alloc_noncontiguous`, for this many bytes.
    Noncontiguous(usize),
}

/// A DMA mapping. It begins with a sync for the device.
///
/// # Invariants
///
/// `table` is ours, comes from `origin`, and is mapped for `dev` in `direction`. `dev` has
/// not been unbound since.
pub(super) struct Mapping {
    table: NonNull<sg_table>,
    dev: *mut bindings::device,
    direction: dma_data_direction,
    origin: Origin,
}

impl Mapping {
    /// Maps `size` bytes, from `offset` in the first of `pages`.
    ///
    /// # Safety
    ///
    /// `pages` must hold those bytes. While the result lives, they must stay, and `dev` must
    /// neither go nor be unbound.
    pub(super) unsafe fn new(
        dev: *mut bindings::device,
        pages: &[*mut bindings::page],
        offset: usize,
        size: usize,
        direction: dma_data_direction,
    ) -> Result<Self> {
        let mut table = KBox::new(sg_table::default(), GFP_KERNEL)?;

        // SAFETY: Guaranteed by the caller. The list of pages is only read.
        unsafe {
            let longest = (bindings::dma_get_max_seg_size(dev) as usize)
                .min(bindings::dma_max_mapping_size(dev))
                .max(PAGE_SIZE);
            to_result(bindings::sg_alloc_table_from_pages_segment(
                &mut *table,
                pages.as_ptr().cast_mut(),
                pages.len().try_into()?,
                offset.try_into()?,
                size,
                longest.try_into()?,
                bindings::GFP_KERNEL | bindings::ALLOCATE_FOR_USER,
            ))
            .and_then(|()| {
                let mapped = bindings::dma_map_sgtable(dev, &mut *table, direction, NO_SYNC);
                to_result(mapped).map_err(|_| ENOMEM)
            })
            .inspect_err(|_| bindings::sg_free_table(&mut *table))?;
        }

        // INVARIANT: It has just been mapped.
        let this = Self {
            table: KBox::leak(table).into(),
            dev,
            direction,
            origin: Origin::Streaming,
        };
        this.sync_for_device();
        Ok(this)
    }

    /// Allocates `size` bytes of zeroes, which the IOMMU of `dev` joins into one run of addresses.
    ///
    /// The pages outlive the mapping.
    ///
    /// # Safety
    ///
    /// `use_dma_iommu` must hold for `dev`, which must be bound while the mapping lives. `size`
    /// must be a multiple of the page size.
    pub(super) unsafe fn contiguous(
        dev: *mut bindings::device,
        size: usize,
    ) -> Result<(Self, PageList)> {
        let direction = DMA_BIDIRECTIONAL;
        let flags = bindings::GFP_KERNEL | bindings::ALLOCATE_FOR_USER | bindings::__GFP_ZERO;

        // SAFETY: Guaranteed by the caller.
        let table = unsafe { bindings::dma_alloc_noncontiguous(dev, size, direction, flags, 0) };

        // INVARIANT: It has just been allocated.
        let this = Self {
            table: NonNull::new(table).ok_or(ENOMEM)?,
            dev,
            direction,
            origin: Origin::Noncontiguous(size),
        };
        this.sync_for_device();

        // SAFETY: Behind an IOMMU the pages are split, and freeing them only drops a count of each.
        let pages = unsafe { PageList::share(this.table.as_ref(), size) }?;
        Ok((this, pages))
    }

    pub(super) fn table(&self) -> NonNull<sg_table> {
        self.table
    }

    /// Lets the device see what the CPU has written. This does not sleep.
    pub(super) fn sync_for_device(&self) {
        // SAFETY: By the type invariant.
        unsafe {
            bindings::dma_sync_sgtable_for_device(self.dev, self.table.as_ptr(), self.direction);
        }
    }

    /// Lets the CPU see what the device has written. This does not sleep.
    pub(super) fn sync_for_cpu(&self) {
        // SAFETY: By the type invariant.
        unsafe {
            bindings::dma_sync_sgtable_for_cpu(self.dev, self.table.as_ptr(), self.direction);
        }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        let table = self.table.as_ptr();

        // SAFETY: By the type invariant.
        unsafe {
            match self.origin {
                Origin::Streaming => {
                    bindings::dma_unmap_sgtable(self.dev, table, self.direction, NO_SYNC);
                    bindings::sg_free_table(table);
                    drop(KBox::from_raw(table));
                }
                Origin::Noncontiguous(size) => {
                    bindings::dma_free_noncontiguous(self.dev, size, table, self.direction);
                }
            }
        }
    }
}
