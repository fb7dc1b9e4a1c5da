// SPDX-License-Identifier: GPL-2.0

//! Numbering the frames of a stream.

use kernel::{
    prelude::*,
    sync::atomic::{Atomic, Relaxed},
};
use v4l2::{format::Field, vb2::Buffer};

/// Gives each filled buffer the number of its frame, and its field.
///
/// A DMA channel knows nothing of a frame that found no buffer, so the numbers come from the
/// sensor, and such a frame leaves a gap. If the sensor announces no frames, transfers are counted,
/// those into the scratch buffer too. The numbers go on rising when a stream is restarted.
pub(super) struct FrameCounter {
    next: Atomic<u32>,
    /// The sensor's last number since a stream of this queue began or ended, or [`NONE`].
    latest: Atomic<u64>,
    /// What is added to the sensor's numbers, which begin anew when it is restarted.
    offset: Atomic<u32>,
    /// The [`Field`] of the even transfers, and that of the odd ones.
    fields: [Atomic<u32>; 2],
}

/// No sequence number.
const NONE: u64 = u64::MAX;

impl FrameCounter {
    pub(super) fn new() -> Self {
        Self {
            next: Atomic::new(0),
            latest: Atomic::new(NONE),
            offset: Atomic::new(0),
            fields: [Field::NONE.0; 2].map(Atomic::new),
        }
    }

    /// Takes the driver's [`fields`](super::Streaming::fields), before the source (re)starts.
    pub(super) fn set_fields(&self, [even, odd]: [Field; 2]) {
        self.fields[0].store(even.0, Relaxed);
        self.fields[1].store(odd.0, Relaxed);
        if self.alternates() {
            self.next.add(self.next.load(Relaxed) % 2, Relaxed);
        }
    }

    pub(super) fn alternates(&self) -> bool {
        self.fields[0].load(Relaxed) != self.fields[1].load(Relaxed)
    }

    pub(super) fn stream_begins(&self) {
        // A sensor that streams for another node may be in the middle of a frame.
        let latest = self.latest.xchg(NONE, Relaxed);
        self.next.store(latest.try_into().unwrap_or(0), Relaxed);
        self.offset.store(0, Relaxed);
    }

    pub(super) fn stream_ends(&self) {
        self.latest.store(NONE, Relaxed);
    }

    /// Learns that the source has begun to send the frame with the number `sequence`.
    pub(super) fn frame_started(&self, sequence: u32) {
        if self.alternates() {
            return;
        }
        if let Ok(latest) = u32::try_from(self.latest.xchg(sequence.into(), Relaxed)) {
            let back = latest.wrapping_sub(sequence);
            if back < 1 << 31 {
                self.offset.add(back + 1, Relaxed);
            }
        }
        self.next
            .store(sequence.wrapping_add(self.offset.load(Relaxed)), Relaxed);
    }

    /// Counts a frame that has gone to the scratch buffer.
    pub(super) fn frame_dropped(&self) {
        self.next.add(1, Relaxed);
    }

    /// Hands `buffer` to the application, flagged unless the `result` of its transfer is good.
    pub(super) fn transfer_done(&self, mut buffer: Buffer, result: Result) {
        let count = self.next.fetch_add(1, Relaxed);
        let [even, odd] = &self.fields;
        let field = Field(if count % 2 == 0 { even } else { odd }.load(Relaxed));
        let sequence = if self.alternates() { count / 2 } else { count };

        let marked = match field {
            Field::NONE => Ok(()),
            _ => buffer.set_field(field),
        };
        match result.and(marked) {
            Ok(()) => buffer.finish(sequence),
            Err(_) => buffer.fail(sequence),
        }
    }
}
