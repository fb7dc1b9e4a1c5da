// SPDX-License-Identifier: GPL-2.0

//! Importing a DMA-BUF, in a way that loses no reference if it fails.
//!
//! If the allocator cannot attach or map a plane, videobuf2 keeps its references to the DMA-BUFs of
//! that plane and the later ones for ever, and their memory is never freed. It does clean up after
//! a failed `buf_init`. So the plane only records its error, and `buf_init` reports that.

use crate::bindings::{self, vb2_mem_ops};
use core::ptr;
use kernel::{
    error::{from_err_ptr, to_result},
    prelude::*,
};

/// One of videobuf2's allocators.
pub(super) trait Allocator {
    fn mem_ops() -> &'static vb2_mem_ops;
}

macro_rules! allocators {
    ($($name:ident = $table:ident,)*) => {$(
        pub(super) enum $name {}

        impl Allocator for $name {
            fn mem_ops() -> &'static vb2_mem_ops {
                // SAFETY: The table is constant.
                unsafe { &bindings::$table }
            }
        }
    )*};
}

allocators! {
    DmaContig = vb2_dma_contig_memops,
    DmaSg = vb2_dma_sg_memops,
    Vmalloc = vb2_vmalloc_memops,
}

/// Returns the operations of `A`, with failed imports put off until [`outcome`] is asked.
///
/// videobuf2 maps a DMA-BUF straight after attaching it, and unmaps it straight before detaching
/// it, so each pair becomes one step.
pub(super) fn mem_ops<A: Allocator>() -> vb2_mem_ops {
    vb2_mem_ops {
        attach_dmabuf: Some(attach::<A>),
        map_dmabuf: Some(already_mapped),
        unmap_dmabuf: Some(unmapped_later),
        detach_dmabuf: Some(detach::<A>),
        ..*A::mem_ops()
    }
}

/// Returns the error of a plane whose import has failed. Its `mem_priv` is the positive errno.
pub(super) fn outcome(mem_priv: *mut c_void) -> Result {
    match mem_priv.addr() {
        errno if errno <= bindings::MAX_ERRNO as usize => to_result(-(errno as c_int)),
        _ => Ok(()),
    }
}

/// # Safety
///
/// Only videobuf2 may call this, through [`mem_ops`].
unsafe extern "C" fn attach<A: Allocator>(
    vb: *mut bindings::vb2_buffer,
    dev: *mut bindings::device,
    buffer: *mut bindings::dma_buf,
    size: c_ulong,
) -> *mut c_void {
    let import = || {
        let ops = A::mem_ops();
        let (attach, map) = ops.attach_dmabuf.zip(ops.map_dmabuf).ok_or(EINVAL)?;
        let detach = ops.detach_dmabuf.ok_or(EINVAL)?;

        // SAFETY: These are the calls that videobuf2 would make, with its arguments.
        unsafe {
            let mem_priv = from_err_ptr(attach(vb, dev, buffer, size))?;
            to_result(map(mem_priv)).inspect_err(|_| detach(mem_priv))?;
            Ok(mem_priv)
        }
    };
    import().unwrap_or_else(|error: Error| {
        ptr::without_provenance_mut(error.to_errno().unsigned_abs() as usize)
    })
}

extern "C" fn already_mapped(_mem_priv: *mut c_void) -> c_int {
    0
}

extern "C" fn unmapped_later(_mem_priv: *mut c_void) {}

/// # Safety
///
/// Only videobuf2 may call this, through [`mem_ops`].
unsafe extern "C" fn detach<A: Allocator>(mem_priv: *mut c_void) {
    let ops = A::mem_ops();
    if let (Ok(()), Some((unmap, detach))) =
        (outcome(mem_priv), ops.unmap_dmabuf.zip(ops.detach_dmabuf))
    {
        // SAFETY: `attach` has attached and mapped this memory, which is not used again.
        unsafe {
            unmap(mem_priv);
            detach(mem_priv);
        }
    }
}
