// SPDX-License-Identifier: GPL-2.0

//! The memory behind a plane, from wherever it comes.
//!
//! Applications keep their mappings and DMA-BUFs after an unbind, but the DMA API may be used for a
//! device only while it is bound. videobuf2's allocators tie the two lifetimes together. Here, all
//! that involves the device is part of a [`Memory`], which ends with its buffer, and so before the
//! binding does. What applications keep refers to no bound device.

use super::{
    coherent::Coherent,
    export,
    import::{CpuImport, DmaImport},
    mapping::Mapping,
    pages::{PageList, Pages},
    queue::RawQueue,
    userptr::UserPages,
    MemOps,
};
use crate::bindings::{self, vb2_buffer};
use core::ptr::NonNull;
use kernel::{dma::DmaAddress, prelude::*};
use media_base::{compat::internal::DMA_BIDIRECTIONAL, dev_err_ratelimited};

/// What the `mem_priv` of a plane points to. A mapping comes before its pages, to be dropped first.
pub(super) enum Memory {
    /// `MMAP` memory for the CPU.
    Cpu(Pages),
    /// `MMAP` memory for a device: scattered, or joined by an IOMMU.
    Dma(Mapping, Pages),
    /// `MMAP` memory that is physically contiguous.
    Coherent(Coherent),
    /// `USERPTR` memory.
    User(Mapping, #[expect(dead_code)] UserPages),
    /// A `DMABUF` for the CPU.
    CpuImport(CpuImport),
    /// A `DMABUF` for a device.
    DmaImport(DmaImport),
}

impl Memory {
    /// Allocates `size` bytes of zeroes, a multiple of the page size.
    ///
    /// # Safety
    ///
    /// `vb` must be a buffer of a [`RawQueue`] whose lock is held, and must outlive the result.
    pub(super) unsafe fn allocate(vb: *mut vb2_buffer, size: usize) -> Result<Self> {
        // SAFETY: Guaranteed by the caller. The device of a queue is bound while that has buffers,
        // and each mapping is dropped before its pages.
        unsafe {
            let q = (*vb).vb2_queue;
            let (dev, flags) = ((*q).dev, bindings::GFP_KERNEL | (*q).gfp_flags);
            let has_file_io = !(*q).fileio.is_null();

            match RawQueue::from_raw(q).pool.mem_ops {
                MemOps::Vmalloc => {
                    Pages::new(PageList::allocate(size, flags)?, true).map(Self::Cpu)
                }
                MemOps::DmaSg => {
                    let pages =
                        Pages::for_device(PageList::allocate(size, flags)?, has_file_io, dev)?;

                    // The zeroes may be only in the cache. In this direction the first sync writes
                    // them back, so that no later one can uncover what the pages held before.
                    let mapping = Mapping::new(dev, pages.list(), 0, size, DMA_BIDIRECTIONAL)?;
                    Ok(Self::Dma(mapping, pages))
                }
                MemOps::DmaContig if Coherent::is_direct(dev) => {
                    Coherent::new(vb, dev, size).map(Self::Coherent)
                }
                MemOps::DmaContig => {
                    let (mapping, list) = Mapping::contiguous(dev, size)?;
                    Ok(Self::Dma(
                        mapping,
                        Pages::for_device(list, has_file_io, dev)?,
                    ))
                }
            }
        }
    }

    /// Imports `buffer`, of which `size` bytes will be used.
    ///
    /// # Safety
    ///
    /// As for [`Memory::allocate`]. `buffer` must outlive the result too.
    pub(super) unsafe fn import(
        vb: *mut vb2_buffer,
        buffer: *mut bindings::dma_buf,
        size: usize,
    ) -> Result<Self> {
        // SAFETY: Guaranteed by the caller. The device of a queue is bound while that has buffers.
        unsafe {
            if (*buffer).size < size {
                return Err(EFAULT);
            }
            let q = (*vb).vb2_queue;
            let queue = RawQueue::from_raw(q);
            let refuse = |reason: &str, error| {
                dev_err_ratelimited(&queue.dev, fmt!("a DMA-BUF was refused: {reason}\n"));
                Err(error)
            };

            if queue.pool.mem_ops == MemOps::Vmalloc {
                return match CpuImport::new(buffer, (*q).dev)? {
                    Ok(import) => Ok(Self::CpuImport(import)),
                    Err(reason) => refuse(reason, EINVAL),
                };
            }
            let import = DmaImport::new(buffer, (*q).dev, (*q).dma_dir)?;
            if queue.pool.mem_ops == MemOps::DmaContig && import.contiguous_size() < size {
                return refuse("it is not contiguous", EFAULT);
            }
            Ok(Self::DmaImport(import))
        }
    }

    /// Returns the mapping that the queue has to sync. Other drivers' DMA-BUFs have none.
    pub(super) fn mapping(&self) -> Option<&Mapping> {
        match self {
            Self::Dma(mapping, _) | Self::User(mapping, _) => Some(mapping),
            Self::DmaImport(import) => import.mapping(),
            _ => None,
        }
    }

    /// Returns the list of DMA addresses, if there is one.
    pub(super) fn table(&self) -> Option<NonNull<bindings::sg_table>> {
        match self {
            Self::DmaImport(import) => Some(import.table()),
            _ => self.mapping().map(Mapping::table),
        }
    }

    /// Returns the first DMA address.
    pub(super) fn dma_address(&self) -> Option<DmaAddress> {
        match self {
            Self::Coherent(coherent) => coherent.dma_address(),
            // SAFETY: The table lives as long as `self`, and has one mapped entry at least.
            _ => Some(unsafe { (*self.table()?.as_ref().sgl).dma_address }),
        }
    }

    /// Returns the address in the kernel, which only the CPU's queues and `read()` are sure to
    /// have.
    pub(super) fn address(&self) -> Option<*mut c_void> {
        match self {
            Self::Cpu(pages) | Self::Dma(_, pages) => Some(pages.address()),
            Self::Coherent(coherent) => coherent.address(),
            Self::CpuImport(import) => Some(import.address()),
            _ => None,
        }
    }

    /// Counts the buffer, the mappings and the DMA-BUFs that refer to `MMAP` memory.
    pub(super) fn users(&self) -> Option<c_uint> {
        match self {
            Self::Cpu(pages) | Self::Dma(_, pages) => Some(pages.users()),
            Self::Coherent(coherent) => coherent.users(),
            _ => None,
        }
    }

    /// Makes a DMA-BUF of `MMAP` memory.
    pub(super) fn export(&self, flags: c_ulong) -> Option<*mut bindings::dma_buf> {
        match self {
            Self::Cpu(pages) | Self::Dma(_, pages) => export::export(pages, flags).ok(),
            Self::Coherent(coherent) => coherent.export(flags),
            _ => None,
        }
    }

    /// Fills an application's mapping with `MMAP` memory.
    ///
    /// # Safety
    ///
    /// `area` must be a mapping of the node that is being made.
    pub(super) unsafe fn mmap(&self, area: *mut bindings::vm_area_struct) -> Result {
        // SAFETY: Guaranteed by the caller. The node's file pins its driver, which uses this
        // module.
        unsafe {
            match self {
                Self::Cpu(pages) | Self::Dma(_, pages) => pages.mmap(area),
                Self::Coherent(coherent) => coherent.mmap(area),
                _ => Err(EINVAL),
            }
        }
    }
}
