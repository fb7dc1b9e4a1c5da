// SPDX-License-Identifier: GPL-2.0

//! What a driver is told of its transfers.

use kernel::prelude::*;
use v4l2::vb2::Buffer;

/// The half of a capture driver that runs in interrupt context. Its methods must not sleep.
///
/// [`FrameCounter`](super::FrameCounter) is one that is ready to use.
pub trait Listener: Send + Sync {
    /// A stream is about to start.
    fn stream_begins(&self) {}

    /// The stream has ended, or has failed to start.
    fn stream_ends(&self) {}

    /// The source has begun to send the frame with the number `sequence`.
    ///
    /// Not every source reports this.
    fn frame_started(&self, sequence: u32) {
        let _ = sequence;
    }

    /// A frame has gone to the scratch buffer of a [free-running](super::Queue::free_running)
    /// queue, or one of [alternating fields](super#alternating-fields) has.
    fn frame_dropped(&self) {}

    /// The transfer into `buffer` has ended.
    ///
    /// `EIO` means that it failed, `ENODATA` that it was short, and `ETIMEDOUT` that it stalled. A
    /// compressed frame may be short.
    fn transfer_done(&self, buffer: Buffer, result: Result);
}
