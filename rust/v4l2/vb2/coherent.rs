// SPDX-License-Identifier: GPL-2.0

//! videobuf2-dma-contig's `MMAP` memory, allocated so that it can outlive a binding.
//!
//! To map or free coherent memory, the DMA API reads the device's ranges and pools again. Unbinding
//! clears those, and the wrong pages would be freed. So the memory belongs to a [`stand_in`].

use super::stand_in;
use crate::bindings::{self, device, vb2_buffer, vb2_mem_ops};
use kernel::{
    dma::DmaAddress,
    error::{from_err_ptr, to_result},
    prelude::*,
};

fn allocator() -> &'static vb2_mem_ops {
    // SAFETY: The table is constant.
    unsafe { &bindings::vb2_dma_contig_memops }
}

/// The coherent memory of one plane.
///
/// # Invariants
///
/// `raw` comes from the `alloc` of videobuf2-dma-contig for `vb`, which is alive. We own a count.
pub(super) struct Coherent {
    raw: *mut c_void,
    vb: *mut vb2_buffer,
}

impl Coherent {
    /// Returns whether coherent memory for `dev` needs no entries in an IOMMU.
    ///
    /// # Safety
    ///
    /// `dev` must be bound.
    pub(super) unsafe fn is_direct(dev: *mut device) -> bool {
        // A pool of the device's own comes first, and the firmware has mapped it.
        #[cfg(CONFIG_DMA_DECLARE_COHERENT)]
        // SAFETY: Guaranteed by the caller.
        if unsafe { !(*dev).dma_mem.is_null() } {
            return true;
        }

        // SAFETY: Guaranteed by the caller.
        unsafe { !bindings::use_dma_iommu(dev) }
    }

    /// # Safety
    ///
    /// The arguments must be those of an `alloc` operation, and `vb` must outlive the result. `dev`
    /// must be bound, and [`is_direct`](Coherent::is_direct).
    pub(super) unsafe fn new(vb: *mut vb2_buffer, dev: *mut device, size: usize) -> Result<Self> {
        // SAFETY: Guaranteed by the caller. The allocator takes a reference to its device.
        let raw = unsafe {
            let stand_in = stand_in::for_allocation(dev)?;
            allocator().alloc.ok_or(EINVAL)?(vb, crate::ffi::raw_device(&stand_in), size)
        };

        // INVARIANT: It has just been allocated.
        from_err_ptr(raw).map(|raw| Self { raw, vb })
    }

    pub(super) fn dma_address(&self) -> Option<DmaAddress> {
        // SAFETY: By the type invariant. The cookie of this allocator is the address.
        unsafe { Some(*allocator().cookie?(self.vb, self.raw).cast()) }
    }

    pub(super) fn address(&self) -> Option<*mut c_void> {
        // SAFETY: By the type invariant.
        unsafe { Some(allocator().vaddr?(self.vb, self.raw)) }
    }

    pub(super) fn users(&self) -> Option<c_uint> {
        // SAFETY: By the type invariant.
        unsafe { Some(allocator().num_users?(self.raw)) }
    }

    pub(super) fn export(&self, flags: c_ulong) -> Option<*mut bindings::dma_buf> {
        // SAFETY: By the type invariant.
        unsafe { Some(allocator().get_dmabuf?(self.vb, self.raw, flags)) }
    }

    /// # Safety
    ///
    /// `area` must be a mapping that is being made.
    pub(super) unsafe fn mmap(&self, area: *mut bindings::vm_area_struct) -> Result {
        // SAFETY: By the type invariant, and guaranteed by the caller.
        to_result(unsafe { allocator().mmap.ok_or(EINVAL)?(self.raw, area) })
    }
}

impl Drop for Coherent {
    fn drop(&mut self) {
        if let Some(put) = allocator().put {
            // SAFETY: By the type invariant.
            unsafe { put(self.raw) };
        }
    }
}
