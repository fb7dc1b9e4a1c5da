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
use v4l2::vb2::{Buffer, DmaBuffer, QueueId, MAX_BUFFERS};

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

/// The state that the [`Submitter`]s of a queue share. The node's mutex guards it.
pub(super) struct Submissions {
    /// One for each buffer index.
    slots: KVec<Slot>,
    attempt: Option<Attempt>,
    /// Where a buffer goes that has to wait.
    pub(super) postponed: Option<Buffer>,
    /// Whether the stream has been given up.
    pub(super) failed: bool,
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
            postponed: None,
            failed: false,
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
        (self.attempt, self.failed) = (None, false);
    }
}

/// The right to have one buffer filled by the queue's DMA channel.
///
/// Whatever the layout, only bytes of that buffer are written, and padding is left alone. When the
/// transfer ends, the buffer goes to [`Listener::transfer_done`](super::Listener::transfer_done).
/// If the channel is full, the buffer is passed to the driver again after the next frame. If the
/// transfer cannot begin for another reason, the application gets `EIO` until it stops the stream.
///
/// # Invariants
///
/// The lock of `queue` is held, and its stream has the lease of the channel of `in_flight`.
/// `submissions` is the queue's, and its attempt is forgotten whenever the channel is terminated.
/// A list is forgotten whenever its buffer gets other memory. The stream terminates the channel
/// before it gives up its buffers or resets `submissions`.
pub struct Submitter<'a> {
    pub(super) queue: QueueId,
    pub(super) in_flight: &'a InFlight,
    pub(super) submissions: &'a mut Submissions,
}

impl<'a> Submitter<'a> {
    /// Has the channel fill `buffer`, plane after plane and row after row.
    pub fn fill(mut self, buffer: Buffer, layout: &Layout) -> Result {
        let result = self.submit(buffer, layout);
        self.submissions.failed |= result.is_err();
        result
    }

    fn submit(&mut self, buffer: Buffer, layout: &Layout) -> Result {
        if buffer.queue() != self.queue {
            return Err(EINVAL);
        }
        let (index, serial) = (buffer.index(), buffer.serial());
        let buffer = buffer.into_dma();

        // A frame that ends just after the refusal, or a scratch frame that is added just before
        // it, must count as having been in the way.
        let in_flight = self.in_flight;
        let is_busy = || in_flight.count.load(Acquire) > 0;
        let was_busy = is_busy();
        let prepared = match self.prepare(&buffer, index, serial, layout) {
            Ok(prepared) => prepared,
            Err(EAGAIN) if was_busy || is_busy() => {
                self.submissions.postponed = Some(buffer.dma_done());
                return Ok(());
            }
            Err(error) => {
                drop(buffer.dma_done());
                return Err(error);
            }
        };
        let ending = &self.submissions.slots.get(index).ok_or(EINVAL)?.ending;

        // Even if submitting fails, part of the transfer may run, so the buffer stays in flight.
        self.in_flight.add(index, buffer);

        // SAFETY: All addresses are in the buffer. That stays mapped until the callback gives it up
        // or the stream stops, which by the type invariant terminates the channel first.
        unsafe { ending.submit(prepared) }
    }

    fn prepare(
        &mut self,
        buffer: &DmaBuffer,
        index: usize,
        serial: u64,
        layout: &Layout,
    ) -> Result<Prepared<'a>> {
        let Submissions { slots, attempt, .. } = &mut *self.submissions;
        let capabilities = self.in_flight.channel.capabilities();

        // A buffer that was kept from an earlier stream must not use the list of its successor.
        buffer.segments(0)?;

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

        // SAFETY: One serial number and one layout give one transfer, and by the type invariant the
        // channel has not been terminated since the attempt. The list is changed only for its own
        // buffer, which the driver does not have while it is in flight.
        let prepared = unsafe { self.in_flight.channel.prepare(transfer, &mut partial) };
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
