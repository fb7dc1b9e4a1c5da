// SPDX-License-Identifier: GPL-2.0

//! Importing a DMA-BUF, for a device or for the CPU.
//!
//! videobuf2-vmalloc only asks for an address. A GPU may then move or free the memory behind it,
//! and if that is I/O memory, giving the address back hits a `BUG_ON`. So the CPU attaches and pins
//! as a device does, and takes only ordinary memory.

use super::{export, mapping::Mapping};
use crate::bindings::{self, dma_buf, dma_data_direction, sg_table};
use core::ptr::{self, NonNull};
use kernel::{
    error::{from_err_ptr, to_result},
    prelude::*,
    types::ScopeGuard,
};

/// Holds the reservation lock of `buffer` until the result is dropped.
///
/// # Safety
///
/// `buffer` must outlive the result, which this thread must drop.
#[must_use]
unsafe fn lock_reservation(buffer: *mut dma_buf) -> impl Sized {
    // SAFETY: Guaranteed by the caller. Without a context, locking cannot fail.
    unsafe {
        bindings::dma_resv_lock((*buffer).resv, ptr::null_mut());
        ScopeGuard::new(move || bindings::dma_resv_unlock((*buffer).resv))
    }
}

/// # Invariants
///
/// The attachment is ours, and its DMA-BUF outlives it.
struct Attachment(*mut bindings::dma_buf_attachment);

impl Attachment {
    fn buffer(&self) -> *mut dma_buf {
        // SAFETY: By the type invariant.
        unsafe { (*self.0).dmabuf }
    }
}

impl Drop for Attachment {
    fn drop(&mut self) {
        // SAFETY: By the type invariant.
        unsafe { bindings::dma_buf_detach(self.buffer(), self.0) };
    }
}

/// A DMA-BUF that is pinned, and mapped for a device.
///
/// # Invariants
///
/// `table` is the mapping of `attachment` in `direction`.
pub(super) struct DmaImport {
    table: NonNull<sg_table>,
    direction: dma_data_direction,
    attachment: Attachment,
}

impl DmaImport {
    /// # Safety
    ///
    /// While the result lives, `buffer` must too, and `dev` must be bound.
    pub(super) unsafe fn new(
        buffer: *mut dma_buf,
        dev: *mut bindings::device,
        direction: dma_data_direction,
    ) -> Result<Self> {
        // SAFETY: Guaranteed by the caller. The core pins what is mapped for such an attachment.
        unsafe {
            let attachment = Attachment(from_err_ptr(bindings::dma_buf_attach(buffer, dev))?);
            let table = bindings::dma_buf_map_attachment_unlocked(attachment.0, direction);

            // INVARIANT: It has just been mapped.
            Ok(Self {
                table: NonNull::new(from_err_ptr(table)?).ok_or(ENOMEM)?,
                direction,
                attachment,
            })
        }
    }

    /// Returns the mapping. Only its DMA addresses may be used.
    pub(super) fn table(&self) -> NonNull<sg_table> {
        self.table
    }

    /// Returns the mapping as one that can be synced, if this crate is the exporter.
    pub(super) fn mapping(&self) -> Option<&Mapping> {
        // SAFETY: By the type invariant.
        unsafe { export::mapping_of(self.attachment.0) }
    }

    /// Returns how many bytes lie at the first DMA address without a break.
    pub(super) fn contiguous_size(&self) -> usize {
        // SAFETY: By the type invariant. `nents` counts the mapped entries, and is 1 at least.
        unsafe {
            let mut entry = self.table.as_ref().sgl;
            let (start, mut size) = ((*entry).dma_address, 0);
            for _ in 0..self.table.as_ref().nents {
                if (*entry).dma_address.wrapping_sub(start) != size {
                    break;
                }
                size = size.saturating_add(bindings::sg_dma_len(entry).into());
                entry = bindings::sg_next(entry);
            }
            size as usize
        }
    }
}

impl Drop for DmaImport {
    fn drop(&mut self) {
        let (attachment, table) = (self.attachment.0, self.table.as_ptr());

        // SAFETY: By the type invariant.
        unsafe { bindings::dma_buf_unmap_attachment_unlocked(attachment, table, self.direction) };
    }
}

/// Those of an importer that pins by itself, and cannot reach the memory of other devices.
static PINNING: bindings::dma_buf_attach_ops = bindings::dma_buf_attach_ops {
    allow_peer2peer: false,
    invalidate_mappings: None,
};

/// A DMA-BUF that is pinned, and has an address in the kernel.
///
/// It is not mapped for DMA: a bounce buffer would overwrite what the CPU has written.
///
/// # Invariants
///
/// `attachment` is pinned, and `map` comes from `dma_buf_vmap` and is not I/O memory.
pub(super) struct CpuImport {
    map: bindings::iosys_map,
    attachment: Attachment,
}

impl CpuImport {
    /// The inner error says why the CPU cannot use the buffer.
    ///
    /// # Safety
    ///
    /// `buffer` and `dev` must outlive the result.
    pub(super) unsafe fn new(
        buffer: *mut dma_buf,
        dev: *mut bindings::device,
    ) -> Result<Result<Self, &'static str>> {
        let mut map = bindings::iosys_map::default();

        // SAFETY: Guaranteed by the caller. The lock is held for the calls that need it, and is
        // released before the attachment is dropped.
        unsafe {
            let raw = bindings::dma_buf_dynamic_attach(buffer, dev, &PINNING, ptr::null_mut());
            let attachment = Attachment(from_err_ptr(raw)?);

            let _reserved = lock_reservation(buffer);
            to_result(bindings::dma_buf_pin(raw))?;
            let pin = ScopeGuard::new(|| bindings::dma_buf_unpin(raw));
            if try_vmap(buffer).is_err() {
                return Ok(Err("its exporter gives the kernel no address"));
            }
            to_result(bindings::dma_buf_vmap(buffer, &mut map))?;
            if map.is_iomem {
                bindings::dma_buf_vunmap(buffer, &mut map);
                return Ok(Err("it lies in I/O memory"));
            }
            pin.dismiss();

            // INVARIANT: All of it has just been done or checked.
            Ok(Ok(Self { map, attachment }))
        }
    }

    pub(super) fn address(&self) -> *mut c_void {
        // SAFETY: By the type invariant, this is the member that is set.
        unsafe { self.map.__bindgen_anon_1.vaddr }
    }
}

/// Asks the exporter whether it has an address. `dma_buf_vmap` warns if not, as for all of xe's.
///
/// # Safety
///
/// The current task must hold the reservation lock of `buffer`.
unsafe fn try_vmap(buffer: *mut dma_buf) -> Result {
    let mut map = bindings::iosys_map::default();

    // SAFETY: These are the calls that the core makes for a first and a last user, under the same
    // lock. A DMA-BUF pins the module that has its operations.
    unsafe {
        let operations = &*(*buffer).ops;
        if (*buffer).vmapping_counter == 0 {
            to_result(operations.vmap.ok_or(EINVAL)?(buffer, &mut map))?;
            if let Some(vunmap) = operations.vunmap {
                vunmap(buffer, &mut map);
            }
        }
    }
    Ok(())
}

impl Drop for CpuImport {
    fn drop(&mut self) {
        let buffer = self.attachment.buffer();

        // SAFETY: By the type invariant, and the lock is held.
        unsafe {
            let _reserved = lock_reservation(buffer);
            bindings::dma_buf_vunmap(buffer, &mut self.map);
            bindings::dma_buf_unpin(self.attachment.0);
        }
    }
}
