// SPDX-License-Identifier: GPL-2.0

//! The operations through which videobuf2 reaches a plane's [`Memory`].
//!
//! If a plane cannot be attached or mapped, videobuf2 keeps its references to the DMA-BUFs of that
//! plane and the later ones for ever, and their memory is never freed. It does clean up after a
//! failed `buf_init`. So the plane only records its error, and `buf_init` reports that.

use super::{memory::Memory, queue::RawQueue};
use crate::{
    bindings::{self, device, vb2_buffer},
    ffi,
};
use core::ptr;
use kernel::{error::to_result, prelude::*};

/// videobuf2 maps a DMA-BUF straight after attaching it, and unmaps it straight before detaching
/// it, so each pair is one step here.
pub(super) static MEM_OPS: bindings::vb2_mem_ops = bindings::vb2_mem_ops {
    alloc: Some(alloc),
    put: Some(put),
    get_dmabuf: Some(get_dmabuf),
    get_userptr: Some(get_userptr),
    put_userptr: Some(put),
    prepare: Some(prepare),
    finish: Some(finish),
    attach_dmabuf: Some(attach_dmabuf),
    detach_dmabuf: Some(put),
    map_dmabuf: Some(already_mapped),
    unmap_dmabuf: Some(unmapped_later),
    vaddr: Some(vaddr),
    cookie: None,
    num_users: Some(num_users),
    mmap: Some(mmap),
};

/// Returns the memory of a plane, or the error of its import, which `mem_priv` then is.
///
/// # Safety
///
/// `mem_priv` must come from [`MEM_OPS`], and must not be put during `'a`.
pub(super) unsafe fn memory<'a>(mem_priv: *mut c_void) -> Result<&'a Memory> {
    if mem_priv.addr() <= bindings::MAX_ERRNO as usize {
        to_result(-(mem_priv.addr() as c_int))?;
    }
    // SAFETY: Guaranteed by the caller.
    unsafe { mem_priv.cast::<Memory>().as_ref() }.ok_or(EINVAL)
}

fn into_priv(memory: Memory) -> Result<*mut c_void> {
    Ok(KBox::into_raw(KBox::new(memory, GFP_KERNEL)?).cast())
}

/// # Safety
///
/// Only videobuf2 may call this, through [`MEM_OPS`].
unsafe extern "C" fn alloc(vb: *mut vb2_buffer, _dev: *mut device, size: c_ulong) -> *mut c_void {
    // SAFETY: videobuf2 holds the queue's lock, and puts the memory before it frees the buffer.
    let memory = unsafe { Memory::allocate(vb, size) };
    memory.and_then(into_priv).unwrap_or_else(Error::to_ptr)
}

/// # Safety
///
/// Only videobuf2 may call this, through [`MEM_OPS`].
unsafe extern "C" fn get_userptr(
    vb: *mut vb2_buffer,
    _dev: *mut device,
    address: c_ulong,
    length: c_ulong,
) -> *mut c_void {
    // SAFETY: As in `alloc`.
    let memory = unsafe {
        let queue = RawQueue::from_raw((*vb).vb2_queue);
        queue.userptr.take(vb, address, length).and_then(|pages| {
            let mapping = pages.map((*(*vb).vb2_queue).dev, (*(*vb).vb2_queue).dma_dir)?;
            Ok(Memory::User(mapping, pages))
        })
    };
    memory.and_then(into_priv).unwrap_or_else(Error::to_ptr)
}

/// # Safety
///
/// Only videobuf2 may call this, through [`MEM_OPS`].
unsafe extern "C" fn attach_dmabuf(
    vb: *mut vb2_buffer,
    _dev: *mut device,
    buffer: *mut bindings::dma_buf,
    size: c_ulong,
) -> *mut c_void {
    // SAFETY: As in `alloc`, and videobuf2 keeps the DMA-BUF until it has detached.
    let memory = unsafe { Memory::import(vb, buffer, size) };
    memory.and_then(into_priv).unwrap_or_else(|error| {
        ptr::without_provenance_mut(error.to_errno().unsigned_abs() as usize)
    })
}

extern "C" fn already_mapped(_mem_priv: *mut c_void) -> c_int {
    0
}

extern "C" fn unmapped_later(_mem_priv: *mut c_void) {}

/// # Safety
///
/// Only videobuf2 may call this, through [`MEM_OPS`].
unsafe extern "C" fn put(mem_priv: *mut c_void) {
    // SAFETY: Memory is boxed, and videobuf2 does not use this one again.
    unsafe {
        if memory(mem_priv).is_ok() {
            drop(KBox::<Memory>::from_raw(mem_priv.cast()));
        }
    }
}

/// # Safety
///
/// Only videobuf2 may call this, through [`MEM_OPS`].
unsafe extern "C" fn prepare(mem_priv: *mut c_void) {
    // SAFETY: The buffer keeps its memory for the call.
    if let Ok(Some(mapping)) = unsafe { memory(mem_priv) }.map(Memory::mapping) {
        mapping.sync_for_device();
    }
}

/// # Safety
///
/// Only videobuf2 may call this, through [`MEM_OPS`].
unsafe extern "C" fn finish(mem_priv: *mut c_void) {
    // SAFETY: The buffer keeps its memory for the call.
    if let Ok(Some(mapping)) = unsafe { memory(mem_priv) }.map(Memory::mapping) {
        mapping.sync_for_cpu();
    }
}

/// # Safety
///
/// Only videobuf2 may call this, through [`MEM_OPS`].
unsafe extern "C" fn vaddr(_vb: *mut vb2_buffer, mem_priv: *mut c_void) -> *mut c_void {
    // SAFETY: The buffer keeps its memory for the call.
    let memory = unsafe { memory(mem_priv) }.ok();
    memory.and_then(Memory::address).unwrap_or(ptr::null_mut())
}

/// # Safety
///
/// Only videobuf2 may call this, through [`MEM_OPS`].
unsafe extern "C" fn num_users(mem_priv: *mut c_void) -> c_uint {
    // SAFETY: The buffer keeps its memory for the call.
    let memory = unsafe { memory(mem_priv) }.ok();
    memory.and_then(Memory::users).unwrap_or(0)
}

/// # Safety
///
/// Only videobuf2 may call this, through [`MEM_OPS`].
unsafe extern "C" fn get_dmabuf(
    _vb: *mut vb2_buffer,
    mem_priv: *mut c_void,
    flags: c_ulong,
) -> *mut bindings::dma_buf {
    // SAFETY: The buffer keeps its memory for the call.
    let memory = unsafe { memory(mem_priv) }.ok();
    let exported = memory.and_then(|memory| memory.export(flags));
    exported.unwrap_or(ptr::null_mut())
}

/// # Safety
///
/// Only videobuf2 may call this, through [`MEM_OPS`].
unsafe extern "C" fn mmap(mem_priv: *mut c_void, area: *mut bindings::vm_area_struct) -> c_int {
    // SAFETY: The buffer keeps its memory for the call, and the area is being made.
    ffi::to_errno(unsafe { memory(mem_priv).and_then(|memory| memory.mmap(area)) })
}
