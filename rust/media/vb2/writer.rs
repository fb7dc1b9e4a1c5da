// SPDX-License-Identifier: GPL-2.0

//! Turning a buffer into DMA transfers.

use super::{buffer::Pool, extents::Extents, flow::Flow, Backing, Buffer};
use crate::{
    bindings,
    dmaengine::{Partial, Rows, Scatterlist, Transfer},
};
use kernel::{prelude::*, sync::atomic::Relaxed};
use pixel::{Layout, Plane, MAX_PLANES};

/// What has been prepared for a buffer that has to wait.
pub(super) struct Attempt {
    claim: u64,
    layout: Layout,
    partial: Partial,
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
/// The lock of `queue` is held. `flow`, `backing` and `lists` are those of `queue`, and
/// `callback` may be called with any of its buffers whose transfer has ended. `attempt` is the
/// queue's too, and is emptied whenever the channel is terminated: the queue has the channel's
/// lease, so no other terminates it.
pub struct Writer<'a> {
    pub(super) queue: *mut bindings::vb2_queue,
    pub(super) flow: &'a Flow,
    pub(super) backing: Backing,
    /// One list for each buffer: some providers read it for as long as the transfer runs.
    pub(super) lists: &'a mut [Scatterlist],
    /// Where a buffer goes that has to wait.
    pub(super) postponed: &'a mut Option<Buffer>,
    pub(super) attempt: &'a mut Option<Attempt>,
    pub(super) callback: bindings::dma_async_tx_callback_result,
}

impl Writer<'_> {
    /// Has the channel fill `buffer`, plane after plane and row after row.
    pub fn fill(self, buffer: Buffer, layout: &Layout) -> Result {
        let queue = self.queue;
        self.submit(buffer, layout).inspect_err(|_| {
            // SAFETY: The queue's lock is held.
            unsafe { bindings::vb2_queue_error(queue) }
        })
    }

    fn submit(self, buffer: Buffer, layout: &Layout) -> Result {
        let (index, raw) = self.flow.pool.resolve(&buffer).ok_or(EINVAL)?;
        let capabilities = self.flow.channel.capabilities();

        // SAFETY: We have the claim, and the queue's lock keeps it from being withdrawn.
        let extents = |plane: &Plane| unsafe { Extents::new(raw, self.backing, plane) };

        let mut all_rows = [Rows::default(); MAX_PLANES];
        let transfer = if capabilities.interleaved {
            for (rows, plane) in all_rows.iter_mut().zip(layout.planes()) {
                *rows = rows_of(plane, extents(plane)?)?;
            }
            Transfer::Interleaved(all_rows.get(..layout.planes().len()).ok_or(EINVAL)?)
        } else {
            let list = self.lists.get_mut(index).ok_or(EINVAL)?;
            list.reset(capabilities.max_segment);
            for plane in layout.planes() {
                append(list, plane, extents(plane)?)?;
            }
            Transfer::Scatter(list)
        };

        // Read first: a frame that ends after the refusal must count as having been in the way.
        let busy = self.flow.in_flight.load(Relaxed) > 0;
        let (claim, layout) = (buffer.claim, *layout);
        let same = |attempt: &Attempt| (attempt.claim, attempt.layout) == (claim, layout);
        let mut partial = self
            .attempt
            .take()
            .filter(same)
            .map(|it| it.partial)
            .unwrap_or_default();

        // SAFETY: One claim and one layout give one transfer, and by the type invariant the channel
        // has not been terminated since the attempt.
        let prepared = match unsafe { self.flow.channel.prepare(transfer, &mut partial) } {
            Err(EAGAIN) if busy => {
                *self.attempt = Some(Attempt {
                    claim,
                    layout,
                    partial,
                });
                *self.postponed = Some(buffer);
                return Ok(());
            }
            prepared => prepared?,
        };

        // Even if submitting fails, part of the transfer may run, so the buffer stays lent.
        Pool::lend_to_channel(buffer);
        self.flow.in_flight.add(1, Relaxed);

        // SAFETY: All addresses are in `raw`. A buffer that is lent to the channel stays mapped,
        // and its list untouched, until the callback runs or the channel has been terminated.
        unsafe { prepared.submit(self.callback, raw.as_ptr().cast()) }
    }
}

/// Describes `plane` for an interleaved transfer. It has to be contiguous.
fn rows_of(plane: &Plane, mut extents: Extents<'_>) -> Result<Rows> {
    let (address, available) = extents.seek(plane.offset)?;
    if available < plane.bytes() {
        return Err(EINVAL);
    }
    Ok(Rows {
        address,
        count: plane.rows,
        length: plane.row_bytes,
        gap: plane.stride.saturating_sub(plane.row_bytes),
    })
}

/// Appends the pixels of `plane` to a scatterlist.
fn append(list: &mut Scatterlist, plane: &Plane, mut extents: Extents<'_>) -> Result {
    for (mut offset, mut length) in runs(plane) {
        while length > 0 {
            let (address, available) = extents.seek(offset)?;
            let part = available.min(length);
            list.push(address, part)?;
            offset = offset.checked_add(part).ok_or(EINVAL)?;
            length -= part;
        }
    }
    Ok(())
}

/// Returns the offset and length of each run of pixels in `plane`.
fn runs(plane: &Plane) -> impl Iterator<Item = (u32, u32)> + '_ {
    let (count, length) = if plane.stride <= plane.row_bytes {
        (1, plane.bytes())
    } else {
        (plane.rows, plane.row_bytes)
    };
    (0..count).map(move |row| {
        let offset = plane
            .offset
            .saturating_add(row.saturating_mul(plane.stride));
        (offset, length)
    })
}
