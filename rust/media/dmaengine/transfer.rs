// SPDX-License-Identifier: GPL-2.0

//! The client's side: describing and submitting transfers.

use super::{requested::Requested, Capabilities};
use crate::bindings;
use core::ptr::NonNull;
use kernel::{alloc::flags::GFP_KERNEL_ACCOUNT, dma::DmaAddress, prelude::*, sync::MutexGuard};
use pixel::MAX_PLANES;

/// A list of DMA addresses. It names no pages, which a DMA-BUF importer does not know.
#[derive(Default)]
pub(crate) struct Scatterlist {
    entries: KVVec<bindings::scatterlist>,
    max_segment: u32,
}

// SAFETY: The entries hold only numbers.
unsafe impl Send for Scatterlist {}

impl Scatterlist {
    /// Empties the list, but keeps its memory. New entries have `max_segment` bytes at most.
    pub(crate) fn reset(&mut self, max_segment: u32) {
        self.entries.clear();
        self.max_segment = max_segment.max(1);
    }

    /// Appends a range of addresses, in as few entries as possible.
    pub(crate) fn push(&mut self, mut address: DmaAddress, mut length: u32) -> Result {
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

/// Rows of equal length, at equal distances.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rows {
    pub(crate) address: DmaAddress,
    pub(crate) count: u32,
    pub(crate) length: u32,
    /// The bytes between the end of a row and the beginning of the next.
    pub(crate) gap: u32,
}

/// Where one frame goes.
pub(crate) enum Transfer<'a> {
    Scatter(&'a mut Scatterlist),
    Interleaved(&'a [Rows]),
}

/// A `struct dma_interleaved_template` with room for one chunk in its flexible array.
#[repr(C)]
struct Template {
    head: bindings::dma_interleaved_template,
    chunk: bindings::data_chunk,
}

static_assert!(
    core::mem::offset_of!(Template, chunk)
        == core::mem::offset_of!(bindings::dma_interleaved_template, sgl)
);

type Descriptor = NonNull<bindings::dma_async_tx_descriptor>;

/// The descriptors of one frame.
///
/// dmaengine has no way to give back a descriptor that is not submitted. Most providers free it
/// when the channel is terminated, and some leak it.
///
/// # Invariants
///
/// `requested` is not empty, and the descriptors were prepared on it while the lock was held.
pub(crate) struct Prepared<'a> {
    requested: MutexGuard<'a, Option<Requested>>,
    descriptors: [Option<Descriptor>; MAX_PLANES],
}

/// The first descriptors of a frame that the provider had no room for.
///
/// A descriptor cannot be handed back, so it has to serve the next attempt.
#[derive(Default)]
pub(crate) struct Partial([Option<Descriptor>; MAX_PLANES]);

// SAFETY: A descriptor can be submitted from any thread.
unsafe impl Send for Partial {}

impl Partial {
    /// Has `prepare` make the descriptor at `index`, unless it is there.
    fn fill(
        &mut self,
        index: usize,
        prepare: impl FnOnce() -> Result<*mut bindings::dma_async_tx_descriptor>,
    ) -> Result {
        let slot = self.0.get_mut(index).ok_or(E2BIG)?;
        if slot.is_none() {
            *slot = Some(NonNull::new(prepare()?).ok_or(EAGAIN)?);
        }
        Ok(())
    }
}

impl<'a> Prepared<'a> {
    /// Gives `EAGAIN` if the provider refuses a descriptor: it may merely be full.
    ///
    /// # Safety
    ///
    /// `partial` must be empty, or left by a call for the same channel and transfer. The channel
    /// must not have been terminated since that call.
    pub(super) unsafe fn new(
        requested: MutexGuard<'a, Option<Requested>>,
        capabilities: &Capabilities,
        transfer: Transfer<'_>,
        partial: &mut Partial,
    ) -> Result<Self> {
        let chan = requested.as_ref().ok_or(ENODEV)?;

        match transfer {
            Transfer::Scatter(list) => {
                let per_descriptor = if capabilities.scatters { usize::MAX } else { 1 };
                let parts = list.entries.chunks_mut(per_descriptor);
                let count = parts.len();
                if count
                    > if capabilities.one_at_a_time {
                        1
                    } else {
                        MAX_PLANES
                    }
                {
                    return Err(E2BIG);
                }
                for (index, entries) in parts.enumerate() {
                    partial.fill(index, || prepare_scatter(chan, entries, index + 1 == count))?;
                }
            }
            Transfer::Interleaved(planes) => {
                for (index, rows) in planes.iter().enumerate() {
                    partial.fill(index, || {
                        Ok(prepare_rows(chan, rows, index + 1 == planes.len()))
                    })?;
                }
            }
        }

        // INVARIANT: Checked and prepared above.
        Ok(Self {
            requested,
            descriptors: core::mem::take(&mut partial.0),
        })
    }

    /// Starts the transfer. When it has ended, `callback` is called with `argument`.
    ///
    /// After an error, part of the transfer may run, and the callback is not called.
    ///
    /// # Safety
    ///
    /// Until the callback is called or the channel terminated, the memory must stay mapped for the
    /// channel, a scatterlist unchanged, and `argument` valid for `callback`.
    pub(crate) unsafe fn submit(
        mut self,
        callback: bindings::dma_async_tx_callback_result,
        argument: *mut c_void,
    ) -> Result {
        let chan = Option::as_mut(&mut self.requested).ok_or(ENODEV)?;
        let last = self
            .descriptors
            .iter()
            .flatten()
            .last()
            .ok_or(EINVAL)?
            .as_ptr();

        // SAFETY: A descriptor is ours until we submit it, and the lock has kept the channel from
        // being terminated. The caller vouches for what the transfer does.
        unsafe {
            (*last).callback_result = callback;
            (*last).callback_param = argument;
            for descriptor in self.descriptors.iter().flatten() {
                chan.submit(descriptor.as_ptr())?;
            }
            bindings::dma_async_issue_pending(chan.as_raw());
        }
        Ok(())
    }
}

/// Returns the flags of a descriptor. Only the last one of a frame asks for a callback.
fn flags(ends_frame: bool) -> c_ulong {
    let interrupt = if ends_frame {
        bindings::DMA_PREP_INTERRUPT
    } else {
        0
    };
    (bindings::DMA_CTRL_ACK | interrupt) as c_ulong
}

fn prepare_scatter(
    chan: &Requested,
    entries: &mut [bindings::scatterlist],
    ends_frame: bool,
) -> Result<*mut bindings::dma_async_tx_descriptor> {
    let count = entries.len().try_into()?;
    let last = entries.last_mut().ok_or(EINVAL)?;

    // SAFETY: The channel is ours, and the list is an array of `count` entries.
    let descriptor = unsafe {
        bindings::sg_mark_end(last);
        bindings::dmaengine_prep_slave_sg(
            chan.as_raw(),
            entries.as_mut_ptr(),
            count,
            bindings::DMA_DEV_TO_MEM,
            flags(ends_frame),
        )
    };
    Ok(descriptor)
}

fn prepare_rows(
    chan: &Requested,
    rows: &Rows,
    ends_frame: bool,
) -> *mut bindings::dma_async_tx_descriptor {
    let mut template = Template {
        head: bindings::dma_interleaved_template {
            dst_start: rows.address,
            dir: bindings::DMA_DEV_TO_MEM,
            dst_inc: true,
            dst_sgl: true,
            numf: rows.count as usize,
            frame_size: 1,
            ..Default::default()
        },
        chunk: bindings::data_chunk {
            size: rows.length as usize,
            icg: rows.gap as usize,
            ..Default::default()
        },
    };

    // SAFETY: The channel is ours, and the template has the one chunk that it announces.
    unsafe {
        let template = (&raw mut template).cast();
        bindings::dmaengine_prep_interleaved_dma(chan.as_raw(), template, flags(ends_frame))
    }
}

/// Returns how many bytes a transfer fell short by. A provider that gives no result cannot fail.
pub(crate) fn outcome(result: Option<&bindings::dmaengine_result>) -> Result<u32> {
    match result {
        None => Ok(0),
        Some(result) if result.result == bindings::DMA_TRANS_NOERROR => Ok(result.residue),
        Some(_) => Err(EIO),
    }
}
