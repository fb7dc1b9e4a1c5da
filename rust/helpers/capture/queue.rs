// SPDX-License-Identifier: GPL-2.0

//! Describing a queue, and registering a capture node with it.

use super::{in_flight::InFlight, stream::Stream, Channel, Streaming};
use kernel::prelude::*;
use media_base::dma;
use v4l2::{
    notifier::Connection,
    vb2::{self, MemOps},
    video,
};

/// The fewest buffers that a queue allocates: one to fill, one to read meanwhile, and two so that a
/// reader who is scheduled late loses no frame.
const MIN_BUFFERS: u32 = 4;

/// The queue of a node whose buffers a dmaengine channel fills.
#[must_use]
pub struct Queue {
    mem_ops: MemOps,
    channel: Channel,
    free_running: bool,
    realigning: bool,
}

impl Queue {
    /// Describes a queue whose buffers are filled by `channel`.
    ///
    /// `mem_ops` is `DmaSg` or `DmaContig`. A channel whose DMA is always bounced gets the latter,
    /// because the bounce buffers would not hold a queue of frames.
    ///
    /// Queues may share a channel. While one streams, `VIDIOC_STREAMON` on another gives `EBUSY`.
    pub fn new(mem_ops: MemOps, channel: Channel) -> Self {
        Self {
            mem_ops,
            channel,
            free_running: false,
            realigning: false,
        }
    }

    /// Never lets the channel run out of transfers, by giving it a scratch buffer when need be.
    ///
    /// An idle writer may go on writing its last buffer, or start again in the middle of a frame. A
    /// channel that [completes early](super::Capabilities::completes_early) always has this.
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

    /// Registers `node` with this queue and `driver`, and links it to the source of `connection`.
    ///
    /// When the source or the capture device is unbound, a running stream is stopped, readers wake
    /// with an error, and `driver` is dropped.
    ///
    /// Gives `EINVAL` if the channel was requested by another device.
    #[inline(never)] // The driver is copied several times, and a probe is deep in the stack.
    pub fn register<'a, T: Streaming + video::Operations>(
        self,
        node: video::Builder<'a>,
        connection: &'a Connection<'a>,
        driver: T,
    ) -> Result {
        let (device, controller) = (connection.device(), self.channel.device());

        // The node has to end before its channel does.
        if !self.channel.serves(device.parent()) || self.mem_ops == MemOps::Vmalloc {
            return Err(EINVAL);
        }
        let mem_ops = match dma::is_always_bounced(controller) {
            true => MemOps::DmaContig,
            false => self.mem_ops,
        };
        let config = vb2::Config::new(mem_ops).min_buffers(MIN_BUFFERS);

        // SAFETY: Requesting the channel has linked the node's parent to the controller.
        let config = unsafe { config.dma_device(controller.into()) };
        let in_flight = InFlight::new(self.channel, self.free_running, self.realigning)?;

        node.source(connection)
            .frame_sync(in_flight.clone())
            .register_capture(device, config, Stream::new(driver, in_flight)?)
    }
}
