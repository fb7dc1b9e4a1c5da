// SPDX-License-Identifier: GPL-2.0

//! Where frames go that no application wants, for a channel that must not stand idle.

use super::{
    in_flight::{Ending, InFlight},
    transfer::{Partial, Transfer},
};
use dmaengine::{Rows, Scatterlist};
use kernel::{
    alloc::flags::GFP_KERNEL_ACCOUNT,
    dma::CoherentHandle,
    prelude::*,
    sync::{atomic::Relaxed, Arc, Mutex},
};
use media_base::compat::CoherentMemory;
use pixel::{Layout, MAX_PLANES};

/// One frame is being written while the next waits, so there is a whole frame's time to add more.
const MIN_IN_FLIGHT: u32 = 2;

/// The scratch buffer of a stream, which its queue and its watchdog both top up.
pub(super) type SharedScratch = Arc<Mutex<Scratch>>;

/// A buffer that nobody reads. All planes of a frame are written over each other.
///
/// # Invariants
///
/// `list` and `rows` lie within `_memory`, which is mapped for the channel of the queue.
pub(super) struct Scratch {
    list: Scatterlist,
    rows: [Rows; MAX_PLANES],
    planes: usize,
    ending: Arc<Ending>,
    _memory: CoherentHandle,
}

impl Scratch {
    /// # Safety
    ///
    /// The result must be dropped before the client of the channel has finished unbinding.
    pub(super) unsafe fn new(in_flight: &Arc<InFlight>, layout: &Layout) -> Result<Self> {
        let size = layout
            .planes()
            .iter()
            .map(|plane| plane.bytes())
            .max()
            .ok_or(EINVAL)?;

        // SAFETY: A device link keeps the provider bound for as long as its client is.
        let dev = unsafe { in_flight.channel.device().as_bound() };
        let memory = CoherentHandle::alloc(dev, size.try_into()?, GFP_KERNEL_ACCOUNT)?;

        let mut list = Scatterlist::default();
        let mut all_rows = [Rows::default(); MAX_PLANES];
        list.reset(in_flight.channel.capabilities().max_segment);
        for (rows, plane) in all_rows.iter_mut().zip(layout.planes()) {
            let length = plane
                .row_bytes
                .checked_mul(plane.rows)
                .filter(|length| *length <= size);
            list.push(memory.bus_address(), length.ok_or(EINVAL)?)?;
            *rows = Rows {
                address: memory.bus_address(),
                count: plane.rows,
                length: plane.row_bytes,
                gap: 0,
            };
        }

        // INVARIANT: No plane is longer than `size`.
        Ok(Self {
            list,
            rows: all_rows,
            planes: layout.planes().len(),
            ending: Ending::new(in_flight, None)?,
            _memory: memory,
        })
    }

    /// Submits frames until enough are in flight.
    ///
    /// # Safety
    ///
    /// The channel must be terminated before this is dropped.
    pub(super) unsafe fn top_up(&mut self) -> Result {
        let in_flight = &self.ending.in_flight;

        // Bounded, because a channel that nothing paces ends a frame as soon as it has it.
        for _ in in_flight.count.load(Relaxed)..MIN_IN_FLIGHT {
            in_flight.check_for_idleness();
            let transfer = if in_flight.channel.capabilities().interleaved {
                Transfer::Interleaved(self.rows.get(..self.planes).ok_or(EINVAL)?)
            } else {
                Transfer::Scatter(&mut self.list)
            };

            // SAFETY: Nothing is left from an earlier attempt, and the list never changes.
            let prepared = unsafe { in_flight.channel.prepare(transfer, &mut Partial::default()) }?;
            in_flight.count.add(1, Relaxed);

            // SAFETY: The memory and the callback outlive the transfer.
            unsafe { self.ending.submit(prepared) }?;
        }
        Ok(())
    }
}
