// SPDX-License-Identifier: GPL-2.0

//! What a device can reach by DMA.
//!
//! C header: `include/linux/dma-mapping.h`

use crate::{bindings, ffi};
use kernel::{
    device::{Core, Device},
    dma::DmaMask,
    error::to_result,
    prelude::*,
};

/// Limits the streaming and the coherent DMA of `dev` to `mask`. Call it first in a probe.
///
/// The mask must not change while another task maps memory. So this gives `EBUSY` once a video
/// node, or a device on a bus, has been registered below `dev`.
pub fn set_mask_and_coherent(dev: &Device<Core<'_>>, mask: DmaMask) -> Result {
    let raw = ffi::raw_device(dev);

    // SAFETY: `dev` is valid. To map memory for it takes a `&Device<Bound>`, which a probe can hand
    // to another task only through the callbacks of such a device. There is none.
    unsafe {
        let child = bindings::device_find_child(raw, core::ptr::null(), Some(has_callbacks));
        if !child.is_null() {
            bindings::put_device(child);
            return Err(EBUSY);
        }
        to_result(bindings::dma_set_mask_and_coherent(raw, mask.value()))
    }
}

/// Tells device nodes and devices on a bus from mere entries in sysfs, such as a wakeup source.
///
/// # Safety
///
/// `child` must be valid.
unsafe extern "C" fn has_callbacks(child: *mut bindings::device, _data: *const c_void) -> c_int {
    // SAFETY: Guaranteed by the caller. Neither field changes once a device has been added.
    unsafe { (*child).devt != 0 || !(*child).bus.is_null() }.into()
}

/// Returns whether all that is mapped for `dev` is bounced, as with `swiotlb=force`.
///
/// That is not so for a device that is merely limited in its addresses.
pub fn is_always_bounced(dev: &Device) -> bool {
    let raw = ffi::raw_device(dev);

    // SAFETY: `dev` is valid.
    unsafe {
        bindings::dma_max_mapping_size(raw) != usize::MAX && !bindings::dma_addressing_limited(raw)
    }
}
