// SPDX-License-Identifier: GPL-2.0

//! A [`Memory`] as a DMA-BUF, for `VIDIOC_EXPBUF`.
//!
//! The `priv` of each DMA-BUF is the memory's `mem_priv`, and holds a count of it.

use super::Memory;
use crate::{bindings, ffi};
use core::ptr;
use kernel::{
    error::{from_err_ptr, to_result},
    page::PAGE_SIZE,
    prelude::*,
};

static OPERATIONS: bindings::dma_buf_ops = bindings::dma_buf_ops {
    map_dma_buf: Some(map),
    unmap_dma_buf: Some(unmap),
    vmap: Some(vmap),
    mmap: Some(mmap),
    release: Some(release),
    // SAFETY: The structure has only pointers.
    ..unsafe { ffi::empty_table() }
};

/// # Safety
///
/// Only videobuf2 may call this, for an `MMAP` plane of a queue with [`super::mem_ops`].
pub(super) unsafe extern "C" fn get_dmabuf(
    _vb: *mut bindings::vb2_buffer,
    mem_priv: *mut c_void,
    flags: c_ulong,
) -> *mut bindings::dma_buf {
    // SAFETY: The buffer keeps its memory alive. The DMA-BUF pins the module that has its
    // operations, and nothing can release it before we return.
    unsafe {
        let memory = &*Memory::from_priv(mem_priv);
        let info = bindings::dma_buf_export_info {
            exp_name: c"rust_media".as_char_ptr(),
            owner: bindings::this_module(),
            ops: &OPERATIONS,
            size: memory.size(),
            flags: flags as c_int,
            priv_: mem_priv,
            ..Default::default()
        };
        let exported = from_err_ptr(bindings::dma_buf_export(&info));
        exported
            .inspect(|_| memory.users.inc())
            .unwrap_or(ptr::null_mut())
    }
}

/// # Safety
///
/// Only the DMA-BUF core may call this, through [`OPERATIONS`].
unsafe extern "C" fn map(
    attachment: *mut bindings::dma_buf_attachment,
    direction: bindings::dma_data_direction,
) -> *mut bindings::sg_table {
    // SAFETY: An attachment keeps its DMA-BUF and its device alive.
    let (memory, dev) = unsafe {
        let mem_priv = (*(*attachment).dmabuf).priv_;
        (&*Memory::from_priv(mem_priv), (*attachment).dev)
    };

    let mapped = || -> Result<_> {
        let mut table = KBox::new(bindings::sg_table::default(), GFP_KERNEL)?;

        // SAFETY: The list has that many pages, and is only read. `unmap` undoes both calls. Single
        // pages suit every device, also one whose DMA is bounced.
        unsafe {
            to_result(bindings::sg_alloc_table_from_pages_segment(
                &mut *table,
                memory.pages.as_ptr().cast_mut(),
                memory.pages.len().try_into()?,
                0,
                memory.size(),
                PAGE_SIZE as c_uint,
                bindings::GFP_KERNEL,
            ))
            .and_then(|()| to_result(bindings::dma_map_sgtable(dev, &mut *table, direction, 0)))
            .inspect_err(|_| bindings::sg_free_table(&mut *table))?;
        }
        Ok(KBox::into_raw(table))
    };
    mapped().unwrap_or_else(Error::to_ptr)
}

/// # Safety
///
/// Only the DMA-BUF core may call this, through [`OPERATIONS`].
unsafe extern "C" fn unmap(
    attachment: *mut bindings::dma_buf_attachment,
    table: *mut bindings::sg_table,
    direction: bindings::dma_data_direction,
) {
    // SAFETY: `map` made the table, for this attachment and direction.
    unsafe {
        bindings::dma_unmap_sgtable((*attachment).dev, table, direction, 0);
        bindings::sg_free_table(table);
        drop(KBox::from_raw(table));
    }
}

/// # Safety
///
/// Only the DMA-BUF core may call this, through [`OPERATIONS`].
unsafe extern "C" fn vmap(buffer: *mut bindings::dma_buf, map: *mut bindings::iosys_map) -> c_int {
    // SAFETY: The DMA-BUF keeps its memory alive, and `map` is ours to fill.
    unsafe {
        let memory = &*Memory::from_priv((*buffer).priv_);
        bindings::iosys_map_set_vaddr(map, memory.start.as_ptr());
    }
    0
}

/// # Safety
///
/// Only the DMA-BUF core may call this, through [`OPERATIONS`].
unsafe extern "C" fn mmap(
    buffer: *mut bindings::dma_buf,
    area: *mut bindings::vm_area_struct,
) -> c_int {
    // SAFETY: The DMA-BUF keeps its memory alive, and the area is being made.
    unsafe { super::mmap((*buffer).priv_, area) }
}

/// # Safety
///
/// Only the DMA-BUF core may call this, through [`OPERATIONS`].
unsafe extern "C" fn release(buffer: *mut bindings::dma_buf) {
    // SAFETY: This is the count that `get_dmabuf` took.
    unsafe { super::put((*buffer).priv_) };
}
