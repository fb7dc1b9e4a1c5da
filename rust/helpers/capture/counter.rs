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
use v4l2::vb2::Buffer;

/// Gives each filled buffer the number of its frame.
///
/// A DMA channel knows nothing of a frame that found no buffer, so the numbers come from the
/// sensor, and such a frame leaves a gap. If the sensor announces no frames, transfers are counted,
/// those into the scratch buffer too.
pub struct FrameCounter {
    next: Atomic<u32>,
    /// Whether the sensor has announced a frame since the last stream of this queue.
    announced: Atomic<bool>,
}

impl FrameCounter {
    /// Makes a counter for one queue.
    pub fn new() -> Result<Arc<Self>> {
        let (next, announced) = (Atomic::new(0), Atomic::new(false));
        Ok(Arc::new(Self { next, announced }, GFP_KERNEL)?)
    }
}

impl Listener for FrameCounter {
    fn stream_begins(&self) {
        // A sensor that streams for another node may be in the middle of a frame.
        if !self.announced.load(Relaxed) {
            self.next.store(0, Relaxed);
        }
    }

    fn stream_ends(&self) {
        self.announced.store(false, Relaxed);
    }

    fn frame_started(&self, sequence: u32) {
        self.announced.store(true, Relaxed);
        self.next.store(sequence, Relaxed);
    }

    fn frame_dropped(&self) {
        self.next.add(1, Relaxed);
    }

    fn transfer_done(&self, buffer: Buffer, result: Result) {
        let sequence = self.next.fetch_add(1, Relaxed);
        match result {
            Ok(()) => buffer.finish(sequence),
            Err(_) => buffer.fail(sequence),
        }
    }
}
