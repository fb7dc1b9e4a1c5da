// SPDX-License-Identifier: GPL-2.0

//! The descriptors of one frame.

use super::Capabilities;
use dmaengine::{Callback, Chan, Descriptor, Rows, Scatterlist};
use kernel::{prelude::*, sync::MutexGuard};
use pixel::MAX_PLANES;

/// Where one frame goes.
pub(crate) enum Transfer<'a> {
    Scatter(&'a mut Scatterlist),
    Interleaved(&'a [Rows]),
}

impl Transfer<'_> {
    /// Returns the number of entries in the list, or of planes.
    pub(super) fn segments(&self) -> u32 {
        let count = match self {
            Self::Scatter(list) => list.nents(),
            Self::Interleaved(planes) => planes.len(),
        };
        count.try_into().unwrap_or(u32::MAX)
    }
}

/// The first descriptors of a frame that the provider had no room for.
///
/// A descriptor cannot be handed back, so it has to serve the next attempt.
#[derive(Default)]
pub(crate) struct Partial([Option<Descriptor>; MAX_PLANES]);

impl Partial {
    /// Has `prepare` make the descriptor at `index`, unless it is there.
    fn fill(&mut self, index: usize, prepare: impl FnOnce() -> Result<Descriptor>) -> Result {
        let slot = self.0.get_mut(index).ok_or(E2BIG)?;
        if slot.is_none() {
            *slot = Some(prepare()?);
        }
        Ok(())
    }
}

/// All descriptors of a frame. Only the last asks for an interrupt.
///
/// # Invariants
///
/// `chan` is not empty, and has not been terminated since the descriptors were prepared on it.
pub(crate) struct Prepared<'a> {
    chan: MutexGuard<'a, Option<Chan>>,
    descriptors: [Option<Descriptor>; MAX_PLANES],
    pub(super) segments: u32,
}

impl<'a> Prepared<'a> {
    /// Gives `EAGAIN` if the provider refuses a descriptor: it may merely be full.
    ///
    /// # Safety
    ///
    /// `partial` must be empty, or left by a call for the same channel and transfer. The channel
    /// must not have been terminated since that call. A scatterlist must not change while its
    /// transfer is under way.
    pub(super) unsafe fn new(
        guard: MutexGuard<'a, Option<Chan>>,
        capabilities: &Capabilities,
        transfer: Transfer<'_>,
        partial: &mut Partial,
    ) -> Result<Self> {
        let (chan, segments) = (guard.as_ref().ok_or(ENODEV)?, transfer.segments());

        match transfer {
            Transfer::Scatter(list) => {
                let (count, each) = match capabilities.scatters {
                    true => (1, list.nents()),
                    false => (list.nents(), 1),
                };
                let most = if capabilities.one_at_a_time {
                    1
                } else {
                    MAX_PLANES
                };
                if count > most {
                    return Err(E2BIG);
                }
                for index in 0..count {
                    let (entries, is_last) = (index * each..(index + 1) * each, index + 1 == count);

                    // SAFETY: Guaranteed by the caller.
                    partial.fill(index, || unsafe {
                        chan.prep_slave_sg(list, entries, is_last)
                    })?;
                }
            }
            Transfer::Interleaved(planes) => {
                for (index, rows) in planes.iter().enumerate() {
                    let is_last = index + 1 == planes.len();
                    partial.fill(index, || chan.prep_interleaved_dma(rows, is_last))?;
                }
            }
        }

        // INVARIANT: Checked and prepared above.
        Ok(Self {
            chan: guard,
            descriptors: core::mem::take(&mut partial.0),
            segments,
        })
    }

    /// Starts the transfer. When it has ended, `callback` is told.
    ///
    /// After an error, part of the transfer may run, and the callback is not told.
    ///
    /// # Safety
    ///
    /// Until the callback has run or the channel has been terminated, the memory must stay mapped
    /// for the channel, and `callback` alive.
    pub(super) unsafe fn submit(mut self, callback: &impl Callback) -> Result {
        let chan = Option::as_mut(&mut self.chan).ok_or(ENODEV)?;
        let last = self.descriptors.iter_mut().flatten().last().ok_or(EINVAL)?;

        // SAFETY: The descriptors are good by the type invariant. The caller vouches for the rest.
        unsafe {
            last.set_callback(callback);
            for descriptor in self.descriptors.into_iter().flatten() {
                chan.submit(descriptor)?;
            }
        }
        chan.issue_pending();
        Ok(())
    }
}
