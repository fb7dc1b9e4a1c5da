// SPDX-License-Identifier: GPL-2.0

//! The count of the segments in flight, for a provider that has descriptors for only so many.
//!
//! Such a provider is never asked for more. Its error path is the least tested one: that of
//! Xilinx's AXI DMA edits the list of free segments without its lock.

use kernel::{
    prelude::*,
    sync::atomic::{Acquire, Atomic, Relaxed, Release},
};
use media_base::bindings;

/// Totals since the channel was last terminated. They wrap.
pub(super) struct SegmentBudget {
    limit: Option<u32>,
    /// The segments that the provider has prepared.
    taken: Atomic<u32>,
    /// Those whose callback has begun.
    reported: Atomic<u32>,
    /// Those that the provider has surely freed, which it does only after the callback.
    freed: Atomic<u32>,
}

impl SegmentBudget {
    pub(super) fn new(limit: Option<u32>) -> Self {
        Self {
            limit,
            taken: Atomic::new(0),
            reported: Atomic::new(0),
            freed: Atomic::new(0),
        }
    }

    /// Gives `EAGAIN` unless the provider has room for `segments`. Needs the channel's mutex.
    pub(super) fn check_room(&self, segments: u32) -> Result {
        let fits_after = |ended: u32| {
            let in_use = self.taken.load(Relaxed).wrapping_sub(ended);
            self.limit
                .is_none_or(|limit| in_use.saturating_add(segments) <= limit)
        };
        if fits_after(self.freed.load(Acquire)) {
            return Ok(());
        }
        if !fits_after(self.reported.load(Acquire)) {
            return Err(EAGAIN);
        }

        // Wait until the provider has freed those segments. Its tasklet is an RCU reader.
        //
        // SAFETY: We may sleep.
        unsafe { bindings::synchronize_rcu_expedited() };
        Ok(())
    }

    /// Counts a frame that has been prepared. Needs the channel's mutex.
    pub(super) fn take(&self, segments: u32) {
        self.taken.add(segments, Relaxed);
    }

    /// Counts the callback of a frame. The provider has finished with the frames before it.
    pub(super) fn report(&self, segments: u32) {
        let earlier = self.reported.fetch_add(segments, Release);
        self.freed.store(earlier, Release);
    }

    /// Starts anew after the channel has been terminated. Needs the channel's mutex.
    pub(super) fn reset(&self) {
        for total in [&self.taken, &self.reported, &self.freed] {
            total.store(0, Relaxed);
        }
    }
}
