// SPDX-License-Identifier: GPL-2.0

//! Turning a buffer into DMA transfers.

use super::{
    extents,
    in_flight::{Ending, InFlight},
    transfer::{Partial, Prepared, Transfer},
};
use dmaengine::{Rows, Scatterlist};
use kernel::{
    prelude::*,
    sync::{atomic::Acquire, Arc},
};
use pixel::{Layout, MAX_PLANES};
use v4l2::vb2::{Buffer, DmaBuffer, MAX_BUFFERS};

/// What the transfers into one buffer refer to while they run.
///
/// # Invariants
///
/// If there is a `layout`, `list` names its pixels in the memory that the buffer has at present.
struct Slot {
    list: Scatterlist,
    layout: Option<Layout>,
    ending: Arc<Ending>,
}

impl Slot {
    /// Returns the list for `layout` in `buffer`. It is kept, as it can have an entry for each row.
    fn list(
        &mut self,
        buffer: &DmaBuffer,
        layout: &Layout,
        max_segment: u32,
    ) -> Result<&mut Scatterlist> {
        if self.layout.as_ref() != Some(layout) {
            self.layout = None;
            self.list.reset(max_segment);
            for plane in layout.planes() {
                extents::append(&mut self.list, buffer, plane)?;
            }
            self.layout = Some(*layout);
        }
        Ok(&mut self.list)
    }
}

/// What has been prepared for a buffer that has to wait.
struct Attempt {
    serial: u64,
    layout: Layout,
    partial: Partial,
}

/// The transfers that a queue has made for its buffers. The node's mutex guards it.
pub(super) struct Submissions {
    /// One for each buffer index.
    slots: KVec<Slot>,
    attempt: Option<Attempt>,
}

impl Submissions {
    pub(super) fn new(in_flight: &Arc<InFlight>) -> Result<Self> {
        let mut slots = KVec::with_capacity(MAX_BUFFERS, GFP_KERNEL)?;
        for index in 0..MAX_BUFFERS {
            slots.push_within_capacity(Slot {
                list: Scatterlist::default(),
                layout: None,
                ending: Ending::new(in_flight, Some(index))?,
            })?;
        }
        Ok(Self {
            slots,
            attempt: None,
        })
    }

    /// Forgets the descriptors that terminating the channel has freed.
    pub(super) fn forget_attempt(&mut self) {
        self.attempt = None;
    }

    /// Has the list at `index` made anew, because its buffer has other memory.
    pub(super) fn forget_list(&mut self, index: usize) {
        if let Some(slot) = self.slots.get_mut(index) {
            slot.layout = None;
        }
    }

    /// Frees what a stream has allocated. The channel must have been terminated.
    pub(super) fn reset(&mut self) {
        for slot in &mut self.slots {
            (slot.list, slot.layout) = (Scatterlist::default(), None);
        }
        self.attempt = None;
    }

    /// Has the channel fill `buffer`, plane after plane and row after row. If the channel is full,
    /// the buffer is returned.
    ///
    /// Whatever the layout, only bytes of that buffer are written, and padding is left alone.
    ///
    /// # Safety
    ///
    /// `self`, `in_flight` and `buffer` must be those of one stream, which has the lease of its
    /// channel. The attempt must be forgotten whenever the channel is terminated, and a list
    /// whenever its buffer gets other memory. The channel must be terminated before the stream
    /// gives up its buffers or resets `self`.
    pub(super) unsafe fn submit(
        &mut self,
        in_flight: &InFlight,
        buffer: Buffer,
        layout: &Layout,
    ) -> Result<Option<Buffer>> {
        let (index, serial) = (buffer.index(), buffer.serial());
        let buffer = buffer.into_dma();

        // A frame that ends just after the refusal, or a scratch frame that is added just before
        // it, must count as having been in the way.
        let is_busy = || in_flight.count.load(Acquire) > 0;
        let was_busy = is_busy();

        // SAFETY: Guaranteed by the caller.
        let prepared = match unsafe { self.prepare(in_flight, &buffer, index, serial, layout) } {
            Ok(prepared) => prepared,
            Err(EAGAIN) if was_busy || is_busy() => return Ok(Some(buffer.dma_done())),
            Err(error) => {
                drop(buffer.dma_done());
                return Err(error);
            }
        };
        let ending = &self.slots.get(index).ok_or(EINVAL)?.ending;

        // Even if submitting fails, part of the transfer may run, so the buffer stays in flight.
        in_flight.add(index, buffer);

        // SAFETY: All addresses are in the buffer. That stays mapped until the callback gives it up
        // or the stream stops, and the caller terminates the channel before that.
        unsafe { ending.submit(prepared) }.map(|()| None)
    }

    /// # Safety
    ///
    /// As for [`Submissions::submit`].
    unsafe fn prepare<'a>(
        &mut self,
        in_flight: &'a InFlight,
        buffer: &DmaBuffer,
        index: usize,
        serial: u64,
        layout: &Layout,
    ) -> Result<Prepared<'a>> {
        let Self { slots, attempt } = self;
        let capabilities = in_flight.channel.capabilities();

        let mut all_rows = [Rows::default(); MAX_PLANES];
        let transfer = if capabilities.interleaved {
            for (rows, plane) in all_rows.iter_mut().zip(layout.planes()) {
                *rows = extents::rows_of(buffer, plane)?;
            }
            Transfer::Interleaved(all_rows.get(..layout.planes().len()).ok_or(EINVAL)?)
        } else {
            let slot = slots.get_mut(index).ok_or(EINVAL)?;
            Transfer::Scatter(slot.list(buffer, layout, capabilities.max_segment)?)
        };

        let earlier = attempt
            .take()
            .filter(|it| (it.serial, it.layout) == (serial, *layout));
        let mut partial = earlier.map(|it| it.partial).unwrap_or_default();

        // SAFETY: One serial number and one layout give one transfer, and the channel has not been
        // terminated since the attempt. The list is changed only for its own buffer, which is not
        // submitted again while it is in flight.
        let prepared = unsafe { in_flight.channel.prepare(transfer, &mut partial) };
        if let Err(EAGAIN) = prepared {
            let layout = *layout;
            *attempt = Some(Attempt {
                serial,
                layout,
                partial,
            });
        }
        prepared
    }
}
