// SPDX-License-Identifier: GPL-2.0

//! A videobuf2 capture queue whose buffers are filled by a dmaengine channel.
//!
//! A buffer passes through a driver as an owned [`Buffer`]:
//!
//! ```text
//! Operations::queue_buffer -> Writer::fill -> Listener::transfer_done -> Buffer::finish
//! ```
//!
//! When a stream stops or fails to start, the queue terminates the channel, waits for it, and takes
//! all buffers back in the state that videobuf2 expects. A driver keeps no list of them.
//!
//! [`output`] has a queue for the other direction.
//!
//! C header: `include/media/videobuf2-v4l2.h`
//!
//! # Examples
//!
//! A listener that numbers only the frames that arrive. It has to part with each buffer.
//!
//! ```
//! use kernel::{prelude::*, sync::atomic::{Atomic, Relaxed}};
//! use media::vb2::{Buffer, Listener};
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

use crate::{bindings, dmaengine::Channel, ffi, format::PixFormat};
use kernel::{device::Device, prelude::*, sync::Arc, time::Delta};

pub mod output;

mod buffer;
mod counter;
mod extents;
mod flow;
mod import;
mod kind;
mod planes;
mod queue;
mod scratch;
mod supervisor;
mod userptr;
mod vmalloc;
mod writer;

pub use buffer::Buffer;
pub use counter::FrameCounter;
pub(crate) use kind::Kind;
pub(crate) use queue::Queue;
pub use writer::Writer;

/// The most buffers that a queue holds.
pub const MAX_BUFFERS: usize = 32;

/// The most bytes that the buffers of a queue have together, whoever allocates them.
///
/// Asking for more gives fewer buffers, and queueing more gives `ENOMEM`.
pub const MAX_MEMORY: u64 = 1 << 30;

/// The fewest buffers that a queue allocates: one to fill, one to read meanwhile, and two so that a
/// reader who is scheduled late loses no frame.
pub const MIN_BUFFERS: u32 = 4;

/// The kind of memory behind the buffers.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Backing {
    /// Pages anywhere in memory (videobuf2-dma-sg). A device whose DMA is always bounced gets
    /// contiguous buffers in their place.
    ScatterGather,
    /// One run of DMA addresses for each plane (videobuf2-dma-contig). `USERPTR` is not offered,
    /// because an application's own memory is hardly ever contiguous.
    Contiguous,
}

impl Backing {
    /// Returns `self`, unless all that is mapped for `dev` is bounced, as with `swiotlb=force`.
    ///
    /// videobuf2-dma-sg makes segments that are too large for that. Contiguous buffers need no
    /// mapping.
    fn usable_by(self, dev: &Device) -> Self {
        let dev = ffi::raw_device(dev);

        // A device that is merely limited in its addresses gets memory that it can reach.
        //
        // SAFETY: `dev` is valid.
        let is_bounced = unsafe {
            bindings::dma_max_mapping_size(dev) != usize::MAX
                && !bindings::dma_addressing_limited(dev)
        };
        if is_bounced {
            Self::Contiguous
        } else {
            self
        }
    }
}

/// What a queue is made of.
pub struct Config {
    backing: Backing,
    pub(crate) channel: Channel,
    listener: Arc<dyn Listener>,
    free_running: bool,
}

impl Config {
    /// Describes a queue whose buffers are filled by `channel`, and then go to `listener`.
    ///
    /// Queues may share a channel. While one streams, `VIDIOC_STREAMON` on another gives `EBUSY`.
    pub fn new(backing: Backing, channel: Channel, listener: Arc<dyn Listener>) -> Self {
        Self {
            backing,
            channel,
            listener,
            free_running: false,
        }
    }

    /// Never lets the channel run out of transfers, by giving it a scratch buffer when need be.
    ///
    /// An idle writer may go on writing its last buffer, or start again in the middle of a frame.
    pub fn free_running(self, free_running: bool) -> Self {
        Self {
            free_running,
            ..self
        }
    }
}

/// What every driver of a queue has.
pub trait Formatted: Send + Unpin + 'static {
    /// Returns the present format, which buffers must be large enough for.
    fn format(&self) -> &PixFormat;
}

/// The streaming half of a capture driver. The node's mutex is held around every method.
pub trait Operations: Formatted {
    /// Checks and sets up the pipeline for a stream. No buffer has been passed yet.
    fn prepare_streaming(&mut self) -> Result;

    /// Takes an empty buffer. The first ones come before [`Operations::start_streaming`].
    fn queue_buffer(&mut self, buffer: Buffer, writer: Writer<'_>);

    /// Starts the source.
    fn start_streaming(&mut self) -> Result;

    /// Stops the source. Follows each successful start, also if the device is unbound.
    fn stop_streaming(&mut self);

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

    /// The source has begun to send the frame with the number `sequence`.
    ///
    /// Not every source reports this.
    fn frame_started(&self, sequence: u32) {
        let _ = sequence;
    }

    /// A frame has gone to the scratch buffer of a [free-running](Config::free_running) queue.
    fn frame_dropped(&self) {}

    /// The transfer into `buffer` has ended.
    ///
    /// `EIO` means that it failed, `ENODATA` that it was short, and `ETIMEDOUT` that it stalled. A
    /// compressed frame may be short.
    fn transfer_done(&self, buffer: Buffer, result: Result);
}
