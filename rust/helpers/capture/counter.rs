// SPDX-License-Identifier: GPL-2.0

//! The [`Listener`] that most drivers need.

use super::Listener;
use kernel::{
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        Arc,
    },
};
use v4l2::{format::Field, vb2::Buffer};

/// Gives each filled buffer the number of its frame, and its field.
///
/// A DMA channel knows nothing of a frame that found no buffer, so the numbers come from the
/// sensor, and such a frame leaves a gap. If the sensor announces no frames, transfers are counted,
/// those into the scratch buffer too. The numbers go on rising when a stream is restarted.
pub struct FrameCounter {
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
    /// Makes a counter for one queue.
    pub fn new() -> Result<Arc<Self>> {
        let this = Self {
            next: Atomic::new(0),
            latest: Atomic::new(NONE),
            offset: Atomic::new(0),
            fields: [Field::NONE.0; 2].map(Atomic::new),
        };
        Ok(Arc::new(this, GFP_KERNEL)?)
    }

    /// Says which lines the buffers hold. Call it before the source starts or restarts.
    ///
    /// With [`Field::ALTERNATE`], a channel cannot tell the fields apart. They are taken to come
    /// in turn, beginning with the bottom one if `bottom_first`, and both have their frame's
    /// number.
    pub fn set_field(&self, field: Field, bottom_first: bool) {
        let (even, odd) = match field {
            Field::ALTERNATE if bottom_first => (Field::BOTTOM, Field::TOP),
            Field::ALTERNATE => (Field::TOP, Field::BOTTOM),
            _ => (field, field),
        };
        self.fields[0].store(even.0, Relaxed);
        self.fields[1].store(odd.0, Relaxed);
        if self.alternates() {
            self.next.add(self.next.load(Relaxed) % 2, Relaxed);
        }
    }

    fn alternates(&self) -> bool {
        self.fields[0].load(Relaxed) != self.fields[1].load(Relaxed)
    }
}

impl Listener for FrameCounter {
    fn stream_begins(&self) {
        // A sensor that streams for another node may be in the middle of a frame.
        let latest = self.latest.xchg(NONE, Relaxed);
        self.next.store(latest.try_into().unwrap_or(0), Relaxed);
        self.offset.store(0, Relaxed);
    }

    fn stream_ends(&self) {
        self.latest.store(NONE, Relaxed);
    }

    fn frame_started(&self, sequence: u32) {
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

    fn frame_dropped(&self) {
        self.next.add(1, Relaxed);
    }

    fn transfer_done(&self, mut buffer: Buffer, result: Result) {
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
