// SPDX-License-Identifier: GPL-2.0

//! The memory of a `slave_sg` transfer.

use crate::bindings;
use kernel::{alloc::flags::GFP_KERNEL_ACCOUNT, dma::DmaAddress, prelude::*};

/// A list of DMA addresses. It names no pages, which a DMA-BUF importer does not know.
pub struct Scatterlist {
    pub(crate) entries: KVVec<bindings::scatterlist>,
    max_segment: u32,
}

// SAFETY: The entries hold only numbers.
unsafe impl Send for Scatterlist {}

impl Default for Scatterlist {
    fn default() -> Self {
        Self {
            entries: KVVec::new(),
            max_segment: u32::MAX,
        }
    }
}

impl Scatterlist {
    /// Empties the list, but keeps its memory. New entries have `max_segment` bytes at most.
    pub fn reset(&mut self, max_segment: u32) {
        self.entries.clear();
        self.max_segment = max_segment.max(1);
    }

    /// Returns the number of entries.
    pub fn nents(&self) -> usize {
        self.entries.len()
    }

    /// Appends a range of addresses, in as few entries as possible.
    pub fn push(&mut self, mut address: DmaAddress, mut length: u32) -> Result {
        while length > 0 {
            let continues = |last: &bindings::scatterlist| {
                last.length < self.max_segment
                    && last.dma_address.checked_add(last.length.into()) == Some(address)
            };
            if !self.entries.last().is_some_and(continues) {
                let entry = bindings::scatterlist {
                    dma_address: address,
                    ..Default::default()
                };
                self.entries.push(entry, GFP_KERNEL_ACCOUNT)?;
            }

            let last = self.entries.last_mut().ok_or(EINVAL)?;
            let part = length.min(self.max_segment - last.length);
            last.length += part;
            // SAFETY: `last` is a valid entry.
            unsafe { bindings::sg_set_dma_len(last, last.length) };

            address = address.checked_add(part.into()).ok_or(EINVAL)?;
            length -= part;
        }
        Ok(())
    }
}
