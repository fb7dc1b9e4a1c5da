// SPDX-License-Identifier: GPL-2.0

//! [`Pages`] as a DMA-BUF, for `VIDIOC_EXPBUF`.
//!
//! The `priv` of a DMA-BUF is a count of the pages. That of an attachment is its boxed [`Mapping`],
//! or `NULL`. The queue's own device has no part in this, since it may have gone.

use super::{mapping::Mapping, pages::Pages};
use crate::{
    bindings::{self, dma_buf, dma_buf_attachment, dma_data_direction},
    ffi,
};
use core::{mem::ManuallyDrop, ptr};
use kernel::{error::from_err_ptr, prelude::*};

static OPERATIONS: bindings::dma_buf_ops = bindings::dma_buf_ops {
    map_dma_buf: Some(map),
    unmap_dma_buf: Some(unmap),
    begin_cpu_access: Some(begin_cpu_access),
    end_cpu_access: Some(end_cpu_access),
    vmap: Some(vmap),
    vunmap: Some(vunmap),
    mmap: Some(mmap),
    release: Some(release),
    // SAFETY: The structure has only pointers.
    ..unsafe { ffi::empty_table() }
};

/// Makes a DMA-BUF whose file has `flags`. It pins the module that has its operations.
pub(super) fn export(pages: &Pages, flags: c_ulong) -> Result<*mut dma_buf> {
    let count = pages.get();

    // SAFETY: The operations expect such a `priv`. If there is no DMA-BUF, the count is still ours.
    unsafe {
        let info = bindings::dma_buf_export_info {
            exp_name: c"rust_media".as_char_ptr(),
            owner: bindings::this_module(),
            ops: &OPERATIONS,
            size: pages.size(),
            flags: flags as c_int,
            priv_: count,
            ..Default::default()
        };
        from_err_ptr(bindings::dma_buf_export(&info)).inspect_err(|_| Pages::put(count))
    }
}

/// # Safety
///
/// `buffer` must come from [`export`], and live while the result is in use.
unsafe fn pages(buffer: *mut dma_buf) -> ManuallyDrop<Pages> {
    // SAFETY: Guaranteed by the caller.
    unsafe { Pages::borrow((*buffer).priv_) }
}

/// # Safety
///
/// Only the DMA-BUF core may call this, through [`OPERATIONS`].
unsafe extern "C" fn map(
    attachment: *mut dma_buf_attachment,
    direction: dma_data_direction,
) -> *mut bindings::sg_table {
    // SAFETY: The core holds the reservation lock. An importer keeps the DMA-BUF until it has
    // unmapped. The mapping is used only when the importer asks, which has to keep
    // its own device bound.
    let mapped = || unsafe {
        if !(*attachment).priv_.is_null() {
            return Err(EBUSY);
        }
        let pages = pages((*attachment).dmabuf);
        let mapping = Mapping::new((*attachment).dev, pages.list(), 0, pages.size(), direction)?;
        let table = mapping.table().as_ptr();
        (*attachment).priv_ = KBox::into_raw(KBox::new(mapping, GFP_KERNEL)?).cast();
        Ok(table)
    };
    mapped().unwrap_or_else(Error::to_ptr)
}

/// # Safety
///
/// Only the DMA-BUF core may call this, through [`OPERATIONS`].
unsafe extern "C" fn unmap(
    attachment: *mut dma_buf_attachment,
    _table: *mut bindings::sg_table,
    _direction: dma_data_direction,
) {
    // SAFETY: `map` has left the box here, and the core holds the reservation lock.
    let mapping = unsafe {
        let raw = ptr::replace(&raw mut (*attachment).priv_, ptr::null_mut());
        KBox::<Mapping>::from_raw(raw.cast())
    };
    mapping.sync_for_cpu();
}

/// Returns the mapping of `attachment`, if its DMA-BUF comes from [`export`].
///
/// # Safety
///
/// `attachment` must stay mapped for `'a`.
pub(super) unsafe fn mapping_of<'a>(attachment: *mut dma_buf_attachment) -> Option<&'a Mapping> {
    // SAFETY: Guaranteed by the caller. `map` has left the box here.
    unsafe {
        ptr::eq((*(*attachment).dmabuf).ops, &OPERATIONS).then(|| &*(*attachment).priv_.cast())
    }
}

/// # Safety
///
/// Only the DMA-BUF core may call this, through [`OPERATIONS`].
unsafe extern "C" fn begin_cpu_access(buffer: *mut dma_buf, _: dma_data_direction) -> c_int {
    // SAFETY: The core passes a live DMA-BUF of ours.
    unsafe { pages(buffer) }
        .cache()
        .inspect(|it| it.sync_for_cpu());
    0
}

/// # Safety
///
/// Only the DMA-BUF core may call this, through [`OPERATIONS`].
unsafe extern "C" fn end_cpu_access(buffer: *mut dma_buf, _: dma_data_direction) -> c_int {
    // SAFETY: The core passes a live DMA-BUF of ours.
    unsafe { pages(buffer) }
        .cache()
        .inspect(|it| it.sync_for_device());
    0
}

/// # Safety
///
/// Only the DMA-BUF core may call this, through [`OPERATIONS`].
unsafe extern "C" fn vmap(buffer: *mut dma_buf, map: *mut bindings::iosys_map) -> c_int {
    // SAFETY: The DMA-BUF keeps its pages until after `vunmap`, and `map` is ours to fill.
    ffi::to_errno(unsafe {
        let pages = pages(buffer);
        let address = match pages.address() {
            address if address.is_null() => pages.vmap(),
            address => Ok(address),
        };
        address.map(|address| bindings::iosys_map_set_vaddr(map, address))
    })
}

/// # Safety
///
/// Only the DMA-BUF core may call this, through [`OPERATIONS`].
unsafe extern "C" fn vunmap(buffer: *mut dma_buf, map: *mut bindings::iosys_map) {
    // SAFETY: `vmap` has filled `map`, with a new address if the pages have none of their own.
    unsafe {
        if pages(buffer).address().is_null() {
            bindings::vunmap((*map).__bindgen_anon_1.vaddr);
        }
    }
}

/// # Safety
///
/// Only the DMA-BUF core may call this, through [`OPERATIONS`].
unsafe extern "C" fn mmap(buffer: *mut dma_buf, area: *mut bindings::vm_area_struct) -> c_int {
    // SAFETY: The area is being made, and keeps the DMA-BUF.
    ffi::to_errno(unsafe { pages(buffer).mmap(area) })
}

/// # Safety
///
/// Only the DMA-BUF core may call this, through [`OPERATIONS`].
unsafe extern "C" fn release(buffer: *mut dma_buf) {
    // SAFETY: This is the count that `export` took.
    unsafe { Pages::put((*buffer).priv_) };
}
