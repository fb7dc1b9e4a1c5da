// SPDX-License-Identifier: GPL-2.0

//! Capturing from a [`Chain`](crate::Chain) of sub-devices, through a dmaengine [`Channel`].
//!
//! A buffer passes through a driver as an owned value:
//!
//! ```text
//! Operations::queue_buffer -> Submitter::fill -> Listener::transfer_done -> Buffer::finish
//! ```
//!
//! The helper builds the transfers, holds buffers back while the channel is full, ends transfers
//! that stall, and terminates the channel before the buffers go back. It keeps the device and the
//! channel powered during a stream, and stops the stream while the system sleeps. A driver sees no
//! DMA address.
//!
//! # Packing writers
//!
//! A plain channel stores bytes as they arrive. A packing one rearranges pixels, into planes for
//! example, and has to be told the pixel format. It gets the fourcc, as a `u32`, through the
//! `peripheral_config` of `struct dma_slave_config`. Each provider reads that field in its own way,
//! so only one whose firmware node has the property [`PACKING_WRITER`] is given it.
//!
//! # Alternating fields
//!
//! A channel cannot tell fields apart, so they are counted from the start of the source, and none
//! may pass unseen. While [`Formatted::field`] is `ALTERNATE`, a field that finds no buffer goes to
//! a scratch buffer. If the channel runs out of transfers all the same, or one stalls, fails or is
//! short, the source and the channel are restarted. A channel that takes
//! [one transfer at a time](Capabilities::one_at_a_time) runs out after every field.
//!
//! # Examples
//!
//! A listener that numbers only the frames that arrive. It has to part with each buffer.
//!
//! ```
//! use kernel::{prelude::*, sync::atomic::{Atomic, Relaxed}};
//! use media::{helpers::capture::Listener, v4l2::vb2::Buffer};
//!
//! struct Arrivals(Atomic<u32>);
//!
//! impl Listener for Arrivals {
//!     fn stream_begins(&self) {
//!         self.0.store(0, Relaxed);
//!     }
//!
//!     fn transfer_done(&self, buffer: Buffer, result: Result) {
//!         let sequence = self.0.fetch_add(1, Relaxed);
//!         match result {
//!             Ok(()) => buffer.finish(sequence),
//!             Err(_) => buffer.fail(sequence),
//!         }
//!     }
//! }
//! ```

use crate::Formatted;
use kernel::{prelude::*, sync::Arc, time::Delta};
use v4l2::vb2::{Buffer, MemOps};

mod budget;
mod builder;
mod capabilities;
mod channel;
mod counter;
mod extents;
mod fifo;
mod in_flight;
mod metadata;
mod scratch;
mod sleep;
mod stream;
mod submitter;
mod transfer;
mod watchdog;

pub use builder::Builder;
pub use capabilities::{Capabilities, Limits};
pub use channel::{Channel, PACKING_WRITER};
pub use counter::FrameCounter;
pub use fifo::FifoProperties;
pub use metadata::MetaIoctls;
pub use submitter::Submitter;

/// The fewest buffers that a queue allocates: one to fill, one to read meanwhile, and two so that a
/// reader who is scheduled late loses no frame.
pub const MIN_BUFFERS: u32 = 4;

/// What a queue is made of.
pub struct Config {
    mem_ops: MemOps,
    channel: Channel,
    listener: Arc<dyn Listener>,
    free_running: bool,
    realigning: bool,
}

impl Config {
    /// Describes a queue whose buffers are filled by `channel`, and then go to `listener`.
    ///
    /// `mem_ops` is `DmaSg` or `DmaContig`. A channel whose DMA is always bounced gets the latter,
    /// because the bounce buffers would not hold a queue of frames.
    ///
    /// Queues may share a channel. While one streams, `VIDIOC_STREAMON` on another gives `EBUSY`.
    pub fn new(mem_ops: impl Into<MemOps>, channel: Channel, listener: Arc<dyn Listener>) -> Self {
        Self {
            mem_ops: mem_ops.into(),
            channel,
            listener,
            free_running: false,
            realigning: false,
        }
    }

    /// Never lets the channel run out of transfers, by giving it a scratch buffer when need be.
    ///
    /// An idle writer may go on writing its last buffer, or start again in the middle of a frame. A
    /// channel that [completes early](Capabilities::completes_early) always has this.
    pub fn free_running(self, free_running: bool) -> Self {
        Self {
            free_running,
            ..self
        }
    }

    /// Restarts the source and the channel after a transfer that stalled, failed or was short.
    ///
    /// A writer that only counts bytes has lost its place by then, and shifts every later picture.
    pub fn realigning(self, realigning: bool) -> Self {
        Self { realigning, ..self }
    }
}

/// The streaming half of a capture driver. The node's mutex is held around every method.
pub trait Operations: Formatted {
    /// Checks and sets up the pipeline for a stream, or for its restart. The channel has no buffer.
    ///
    /// A source of [alternating fields](self#alternating-fields) has to stay stopped from here
    /// until [`Operations::start_streaming`], even if it also streams for another queue.
    fn prepare_streaming(&mut self) -> Result;

    /// Learns that a stream which was prepared has ended, or has failed to start or to restart.
    ///
    /// After a failed restart, it is called again when the stream ends.
    fn unprepare_streaming(&mut self) {}

    /// Takes an empty buffer. The first ones come before [`Operations::start_streaming`].
    fn queue_buffer(&mut self, buffer: Buffer, submitter: Submitter<'_>);

    /// Starts the source.
    fn start_streaming(&mut self) -> Result;

    /// Stops the source. Follows each successful start, also if the device is unbound.
    fn stop_streaming(&mut self);

    /// Takes the place of [`Operations::stop_streaming`] before a restart or a system sleep.
    ///
    /// The source has to stop even if it also streams for another queue. The buffers that the
    /// channel had are passed again.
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
    /// Its buffers have gone to [`Listener::transfer_done`]. After two stalls with no frame between
    /// them, the application gets `EIO` until it stops the stream.
    fn stalled(&mut self) {}
}

/// The half of a capture driver that runs in interrupt context. Its methods must not sleep.
///
/// [`FrameCounter`] is one that is ready to use.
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

    /// A frame has gone to the scratch buffer of a [free-running](Config::free_running) queue, or
    /// one of [alternating fields](self#alternating-fields) has.
    fn frame_dropped(&self) {}

    /// The transfer into `buffer` has ended.
    ///
    /// `EIO` means that it failed, `ENODATA` that it was short, and `ETIMEDOUT` that it stalled. A
    /// compressed frame may be short.
    fn transfer_done(&self, buffer: Buffer, result: Result);
}
