// SPDX-License-Identifier: GPL-2.0

//! What a capture driver does for a stream.

use kernel::{prelude::*, time::Delta};
use pixel::Layout;
use v4l2::format::Field;

/// The streaming half of a capture driver. The node's mutex is held around every method.
pub trait Streaming: Send + Unpin + 'static {
    /// Returns the layout of the present format, in which the channel writes each frame.
    fn layout(&self) -> &Layout;

    /// Returns which lines the first image of a stream holds, and which the second.
    ///
    /// If they differ they [alternate](super#alternating-fields), and both have their frame's
    /// number.
    fn fields(&self) -> [Field; 2] {
        [Field::NONE; 2]
    }

    /// Checks and sets up the pipeline for a stream, or for its restart. The channel has no buffer.
    ///
    /// A source of [alternating fields](super#alternating-fields) has to stay stopped from here
    /// until [`Streaming::start_streaming`], even if it also streams for another queue.
    fn prepare_streaming(&mut self) -> Result;

    /// Learns that a stream which was prepared has ended, or has failed to start or to restart.
    ///
    /// After a failed restart, it is called again when the stream ends.
    fn unprepare_streaming(&mut self) {}

    /// Starts the source. The channel has its first buffers by now, so no frame is lost.
    fn start_streaming(&mut self) -> Result;

    /// Stops the source. Follows each successful start, also if the device is unbound.
    fn stop_streaming(&mut self);

    /// Takes the place of [`Streaming::stop_streaming`] before a restart or a system sleep.
    ///
    /// The source has to stop even if it also streams for another queue. The buffers that the
    /// channel had are submitted again.
    fn interrupt_streaming(&mut self) {
        self.stop_streaming();
    }

    /// Returns for how long no transfer may advance before that is a stall. The least is a second.
    ///
    /// `None` is for a source that may stay silent for ever. The default is five seconds.
    fn stall_timeout(&self) -> Option<Delta> {
        Some(Delta::from_secs(5))
    }

    /// Learns that the channel stalled, and has been terminated.
    ///
    /// Its buffers have been flagged as errors. After two stalls with no frame between them, the
    /// application gets `EIO` until it stops the stream.
    fn stalled(&mut self) {}
}
