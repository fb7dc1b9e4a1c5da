// SPDX-License-Identifier: GPL-2.0

//! Turning a buffer into DMA transfers.

use super::{
    buffer::{Pool, RawBuffer},
    extents::Extents,
    Backing, Buffer,
};
use crate::{
    bindings,
    dmaengine::{Channel, Rows, Scatterlist, Transfer},
};
use kernel::prelude::*;
use pixel::{Layout, Plane, MAX_PLANES};

/// The right to have one buffer filled by the queue's DMA channel.
///
/// Whatever the layout, only bytes of that buffer are written, and padding is left alone. When the
/// transfer ends, the buffer goes to [`Listener::transfer_done`](super::Listener::transfer_done).
/// If it cannot begin, the application gets the buffer back as an error.
///
/// # Invariants
///
/// The lock of `queue` is held. `pool`, `backing`, `channel` and `lists` are those of `queue`, and
/// `callback` may be called with any of its buffers whose transfer has ended.
pub struct Writer<'a> {
    pub(super) queue: *mut bindings::vb2_queue,
    pub(super) pool: &'a Pool,
    pub(super) backing: Backing,
    pub(super) channel: &'a Channel,
    /// One list for each buffer: some providers read it for as long as the transfer runs.
    pub(super) lists: &'a mut [Scatterlist],
    pub(super) callback: bindings::dma_async_tx_callback_result,
}

impl Writer<'_> {
    /// Fills `buffer` by one scatter-gather transfer, plane after plane and row after row.
    pub fn scatter(self, buffer: Buffer, layout: &Layout) -> Result {
        let (index, raw) = self.pool.resolve(&buffer).ok_or(EINVAL)?;
        let list = self.lists.get_mut(index).ok_or(EINVAL)?;
        list.reset(self.channel.max_segment());

        for plane in layout.planes() {
            // SAFETY: We have the claim, and the queue's lock keeps it from being withdrawn.
            let mut extents = unsafe { Extents::new(raw, self.backing, plane) }?;
            for (mut offset, mut length) in runs(plane) {
                while length > 0 {
                    let (address, available) = extents.seek(offset)?;
                    let part = available.min(length);
                    list.push(address, part)?;
                    offset = offset.checked_add(part).ok_or(EINVAL)?;
                    length -= part;
                }
            }
        }

        // SAFETY: All addresses are in `raw`, and the list is not touched again until the driver
        // owns that buffer anew.
        unsafe {
            submit(
                self.queue,
                self.channel,
                self.callback,
                buffer,
                raw,
                Transfer::Scatter(list),
            )
        }
    }

    /// Fills `buffer` by one interleaved transfer for each colour plane.
    ///
    /// Each plane must be contiguous, as it is with [`Backing::Contiguous`].
    pub fn interleave(self, buffer: Buffer, layout: &Layout) -> Result {
        let (_, raw) = self.pool.resolve(&buffer).ok_or(EINVAL)?;
        let mut all_rows = [Rows::default(); MAX_PLANES];

        for (rows, plane) in all_rows.iter_mut().zip(layout.planes()) {
            // SAFETY: We have the claim, and the queue's lock keeps it from being withdrawn.
            let mut extents = unsafe { Extents::new(raw, self.backing, plane) }?;
            let (address, available) = extents.seek(plane.offset)?;
            if available < plane.bytes() {
                return Err(EINVAL);
            }
            *rows = Rows {
                address,
                count: plane.rows,
                length: plane.row_bytes,
                gap: plane.stride.checked_sub(plane.row_bytes).ok_or(EINVAL)?,
            };
        }
        let transfer = Transfer::Interleaved(all_rows.get(..layout.planes().len()).ok_or(EINVAL)?);

        // SAFETY: All rows are in `raw`.
        unsafe {
            submit(
                self.queue,
                self.channel,
                self.callback,
                buffer,
                raw,
                transfer,
            )
        }
    }
}

/// Returns the offset and length of each run of pixels in `plane`.
fn runs(plane: &Plane) -> impl Iterator<Item = (u32, u32)> + '_ {
    let (count, length) = if plane.stride == plane.row_bytes {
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

/// # Safety
///
/// The first three arguments must come from a [`Writer`]. `raw` must be what `buffer` resolves to,
/// and `transfer` must write to nothing else.
unsafe fn submit(
    queue: *mut bindings::vb2_queue,
    channel: &Channel,
    callback: bindings::dma_async_tx_callback_result,
    buffer: Buffer,
    raw: RawBuffer,
    transfer: Transfer<'_>,
) -> Result {
    let prepared = channel.prepare(transfer)?;
    Pool::lend_to_channel(buffer);

    // SAFETY: A buffer that is lent to the channel stays mapped until the callback runs or the
    // queue has terminated the channel.
    unsafe { prepared.submit(callback, raw.as_ptr().cast()) }.inspect_err(|_| {
        // Part of the transfer may be under way, so the buffer cannot go back before the stream
        // stops. The application learns that it has to stop it.
        //
        // SAFETY: The queue's lock is held.
        unsafe { bindings::vb2_queue_error(queue) }
    })
}
