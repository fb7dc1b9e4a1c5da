// SPDX-License-Identifier: GPL-2.0

//! Devices that take the place of a queue's own in the DMA API, for memory that outlives a binding.
//!
//! Such a device is on no bus and is never bound, so nothing changes it. Its release is built into
//! the kernel.

use crate::{
    bindings::{self, device},
    ffi,
};
use core::ptr;
use kernel::{device::Device, error::to_result, prelude::*, sync::aref::ARef};

/// Makes a device that has the name and the coherency of `dev`.
///
/// # Safety
///
/// `dev` must be bound.
unsafe fn new(dev: *mut device) -> Result<ARef<Device>> {
    // SAFETY: Guaranteed by the caller. The copy is ours alone.
    unsafe {
        let platform = bindings::platform_device_alloc(c"".as_char_ptr(), 0);
        if platform.is_null() {
            return Err(ENOMEM);
        }
        let copy = &raw mut (*platform).dev;
        let stand_in = Device::get_device(copy);
        bindings::put_device(copy);

        let name = <Device>::from_raw(dev).name().as_char_ptr();
        to_result(bindings::dev_set_name(copy, c"%s".as_char_ptr(), name))?;
        bindings::dev_assign_dma_coherent(copy, bindings::dev_is_dma_coherent(dev));
        Ok(stand_in)
    }
}

/// Makes a device that reaches all memory directly, so that a sync for it only maintains the cache.
///
/// # Safety
///
/// `dev` must be bound.
pub(super) unsafe fn for_cache(dev: *mut device) -> Result<ARef<Device>> {
    // SAFETY: Guaranteed by the caller. The copy is ours alone, and has its own mask and limits.
    unsafe {
        let stand_in = new(dev)?;
        let copy = ffi::raw_device(&stand_in);
        *(*copy).dma_mask = u64::MAX;
        (*(*copy).dma_parms).max_segment_size = c_uint::MAX;
        #[cfg(CONFIG_SWIOTLB)]
        ptr::write(&raw mut (*copy).dma_io_tlb_mem, ptr::null_mut());
        Ok(stand_in)
    }
}

/// Makes a device that has all that the DMA API reads of `dev` for coherent memory.
///
/// # Safety
///
/// `dev` must be bound.
pub(super) unsafe fn for_allocation(dev: *mut device) -> Result<ARef<Device>> {
    // SAFETY: A bound device keeps its ranges, whose list ends with an empty one. Pools of memory
    // are reserved at boot, and stay. The copy is ours alone, and its release frees its ranges.
    unsafe {
        let stand_in = new(dev)?;
        let copy = ffi::raw_device(&stand_in);

        let ranges = (*dev).dma_range_map.cast::<bindings::bus_dma_region>();
        if !ranges.is_null() {
            let count = (0..).take_while(|&n| (*ranges.add(n)).size != 0).count() + 1;
            let mut list = KVec::with_capacity(count, GFP_KERNEL)?;
            for index in 0..count {
                list.push_within_capacity(ptr::read(ranges.add(index)))?;
            }
            (*copy).dma_range_map = list.into_raw_parts().0.cast();
        }

        (*copy).coherent_dma_mask = (*dev).coherent_dma_mask;
        (*copy).bus_dma_limit = (*dev).bus_dma_limit;
        #[cfg(CONFIG_ARCH_HAS_DMA_OPS)]
        ptr::write(&raw mut (*copy).dma_ops, (*dev).dma_ops);
        #[cfg(CONFIG_DMA_DECLARE_COHERENT)]
        ptr::write(&raw mut (*copy).dma_mem, (*dev).dma_mem);
        #[cfg(CONFIG_DMA_CMA)]
        ptr::write(&raw mut (*copy).cma_area, (*dev).cma_area);
        #[cfg(CONFIG_SWIOTLB)]
        ptr::write(&raw mut (*copy).dma_io_tlb_mem, (*dev).dma_io_tlb_mem);
        #[cfg(CONFIG_NUMA)]
        ptr::write(&raw mut (*copy).numa_node, (*dev).numa_node);
        Ok(stand_in)
    }
}
