// SPDX-License-Identifier: GPL-2.0

//! A videobuf2 output queue whose buffers are read by the CPU.
//!
//! Each buffer that the application has filled reaches the driver as an owned [`Frame`], and goes
//! back when that is dropped. A driver may keep the newest for as long as it shows it.
//!
//! The queue is single-planar, and takes MMAP, DMABUF and `write()`.

use super::Formatted;
use kernel::prelude::*;

mod frame;
mod queue;

pub use frame::Frame;
pub(crate) use queue::Queue;

/// The fewest buffers that a queue allocates. A driver that keeps fewer never blocks `write()`.
pub const MIN_BUFFERS: u32 = 6;

/// The streaming half of an output driver. The node's mutex is held around every method.
pub trait Operations: Formatted {
    /// Begins a stream. Its frames follow.
    fn start_streaming(&mut self) -> Result;

    /// Takes a filled buffer.
    fn queue_frame(&mut self, frame: Frame);

    /// Learns that the application is waiting for a buffer, and that none has been given back.
    ///
    /// A driver that keeps a frame until the next one comes has to part with it now.
    fn buffer_wanted(&mut self);

    /// Ends the stream. Its frames can be read until this returns, and turn inert then.
    fn stop_streaming(&mut self);

    /// Learns that the file which had the buffers has been closed.
    fn producer_closed(&mut self);
}
