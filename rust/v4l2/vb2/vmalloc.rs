// SPDX-License-Identifier: GPL-2.0

//! videobuf2-vmalloc, with `MMAP` memory that is charged to the caller's memory cgroup.
//!
//! That allocator ignores the queue's `gfp_flags` for the memory itself, and a module cannot charge
//! pages afterwards. So `MMAP` memory is allocated here, and imported memory is left to it.

use super::import::{self, Allocator, Vmalloc};
use crate::{bindings, memory::GFP_FOR_USER};
use core::ptr::{self, NonNull};
use kernel::{
    error::{from_result, to_result},
    page::PAGE_SIZE,
    prelude::*,
    sync::{atomic::Relaxed, Refcount},
};

mod export;

/// Marks the `mem_priv` of our own memory. `num_users` and `vaddr` get imported memory too.
const OURS: usize = 1;

/// Returns the `mem_ops` of a queue that the CPU accesses.
#[inline(never)] // The operations have to stay in this crate's module, which a DMA-BUF pins.
pub(super) fn mem_ops() -> bindings::vb2_mem_ops {
    bindings::vb2_mem_ops {
        alloc: Some(alloc),
        put: Some(put),
        get_dmabuf: Some(export::get_dmabuf),
        vaddr: Some(vaddr),
        num_users: Some(num_users),
        mmap: Some(mmap),
        ..import::mem_ops::<Vmalloc>()
    }
}

/// The memory of one `MMAP` plane.
///
/// # Invariants
///
/// `start` comes from `__vmalloc` and is ours, and `pages` are all its pages. The value is boxed.
/// `users` counts the buffer, the mappings and the DMA-BUFs that refer to it.
struct Memory {
    start: NonNull<c_void>,
    pages: KVVec<*mut bindings::page>,
    users: Refcount,
    handler: bindings::vb2_vmarea_handler,
}

impl Memory {
    /// Returns the `mem_priv` of `size` new bytes, which must be whole pages.
    fn allocate(size: usize) -> Result<*mut c_void> {
        let flags = bindings::GFP_KERNEL | bindings::__GFP_ZERO | bindings::ALLOCATE_FOR_USER;
        let pages = KVVec::with_capacity(size / PAGE_SIZE, GFP_FOR_USER)?;
        let mut this = Self {
            // SAFETY: We may sleep.
            start: NonNull::new(unsafe { bindings::__vmalloc(size, flags) }).ok_or(ENOMEM)?,
            pages,
            users: Refcount::new(1),
            handler: Default::default(),
        };
        for offset in (0..size).step_by(PAGE_SIZE) {
            // SAFETY: The address lies within the allocation.
            let page = unsafe { bindings::vmalloc_to_page(this.start.as_ptr().add(offset)) };
            this.pages.push_within_capacity(page)?;
        }

        let this = KBox::into_raw(KBox::new(this, GFP_FOR_USER)?);
        let mem_priv = this.map_addr(|address| address | OURS).cast();

        // SAFETY: The box is not shared yet. `Refcount` is a transparent `refcount_t`.
        unsafe {
            (*this).handler = bindings::vb2_vmarea_handler {
                refcount: (&raw mut (*this).users).cast(),
                put: Some(put),
                arg: mem_priv,
            };
        }
        Ok(mem_priv)
    }

    fn is_ours(mem_priv: *mut c_void) -> bool {
        mem_priv.addr() & OURS != 0
    }

    fn from_priv(mem_priv: *mut c_void) -> *mut Self {
        mem_priv.map_addr(|address| address & !OURS).cast()
    }

    fn size(&self) -> usize {
        self.pages.len() * PAGE_SIZE
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: By the type invariant.
        unsafe { bindings::kvfree(self.start.as_ptr()) };
    }
}

extern "C" fn alloc(
    _vb: *mut bindings::vb2_buffer,
    _dev: *mut bindings::device,
    size: c_ulong,
) -> *mut c_void {
    Memory::allocate(size).unwrap_or_else(Error::to_ptr)
}

/// # Safety
///
/// `mem_priv` must be that of a [`Memory`], of which the caller gives up a count.
unsafe extern "C" fn put(mem_priv: *mut c_void) {
    let this = Memory::from_priv(mem_priv);

    // SAFETY: Guaranteed by the caller. After the last count nothing refers to the box.
    unsafe {
        if (*this).users.dec_and_test() {
            drop(KBox::from_raw(this));
        }
    }
}

/// # Safety
///
/// Only videobuf2 may call this, through [`mem_ops`].
unsafe extern "C" fn vaddr(vb: *mut bindings::vb2_buffer, mem_priv: *mut c_void) -> *mut c_void {
    // SAFETY: The buffer keeps its memory alive, and what is not ours is videobuf2-vmalloc's.
    unsafe {
        match Vmalloc::mem_ops().vaddr {
            _ if Memory::is_ours(mem_priv) => (*Memory::from_priv(mem_priv)).start.as_ptr(),
            Some(vaddr) => vaddr(vb, mem_priv),
            None => ptr::null_mut(),
        }
    }
}

/// Imported memory cannot be mapped through the node, and so has no users to count.
///
/// # Safety
///
/// Only videobuf2 may call this, through [`mem_ops`].
unsafe extern "C" fn num_users(mem_priv: *mut c_void) -> c_uint {
    if !Memory::is_ours(mem_priv) {
        return 0;
    }

    // SAFETY: The buffer keeps its memory alive.
    let users = unsafe { &(*Memory::from_priv(mem_priv)).users };
    users.as_atomic().load(Relaxed) as c_uint
}

/// # Safety
///
/// `mem_priv` must be that of a live [`Memory`], and `area` a mapping that is being made.
unsafe extern "C" fn mmap(mem_priv: *mut c_void, area: *mut bindings::vm_area_struct) -> c_int {
    // SAFETY: Guaranteed by the caller. The first call checks the area against the number of pages,
    // and only reads their list. Closing the area gives its count back through `handler`.
    from_result(|| unsafe {
        let this = &*Memory::from_priv(mem_priv);
        let pages = this.pages.as_ptr().cast_mut();
        to_result(bindings::vm_map_pages(area, pages, this.pages.len()))?;

        bindings::vm_flags_set(area, bindings::VM_DONTEXPAND | bindings::VM_DONTDUMP);
        (*area).vm_private_data = ptr::from_ref(&this.handler).cast_mut().cast();
        (*area).vm_ops = &raw const bindings::vb2_common_vm_ops;
        this.users.inc();
        Ok(0)
    })
}
