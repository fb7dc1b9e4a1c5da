// SPDX-License-Identifier: GPL-2.0

//! A DMA channel, and the queue whose buffers it fills.

use crate::{
    firmware::{flag, optional},
    writer::Writer,
};
use kernel::{
    device::{Bound, Device},
    prelude::*,
    sync::Arc,
};
use media::{
    helpers::capture::{Channel, FifoProperties, Limits, Queue},
    v4l2::vb2::MemOps,
};

pub(crate) const FIFO: FifoProperties<'static> = FifoProperties {
    address: c"rcam,fifo-address",
    width: c"rcam,fifo-width",
    burst: c"rcam,fifo-burst",
};

pub(crate) const META_FIFO: FifoProperties<'static> = FifoProperties {
    address: c"rcam,meta-fifo-address",
    ..FIFO
};

/// Keeps the search for a frame width that suits the alignment short.
const MAX_ALIGNMENT: u32 = 256;

/// Reads what the DMA channel cannot do, and does not say.
fn limits(dev: &Device) -> Result<Limits> {
    let mut limits = Limits::default();
    limits.single_segment = flag(dev, c"rcam,single-segment");
    limits.completes_early = flag(dev, c"rcam,early-completion");
    limits.max_segments = optional(dev, c"rcam,max-segments")?.unwrap_or(0);
    limits.alignment = optional(dev, c"rcam,alignment")?.unwrap_or(1);

    if !limits.alignment.is_power_of_two() || limits.alignment > MAX_ALIGNMENT {
        dev_err!(
            dev,
            "rcam,alignment must be a power of two up to {MAX_ALIGNMENT}\n"
        );
        return Err(EINVAL);
    }
    Ok(limits)
}

/// A DMA channel, and how the capture device works with it.
#[derive(Clone)]
pub(crate) struct Dma {
    pub(crate) channel: Channel,
    pub(crate) writer: Arc<Writer>,
    mem_ops: MemOps,
    /// The DMA writer must never run out of buffers.
    free_running: bool,
}

impl Dma {
    /// Requests the channel `name`. The firmware can only narrow what that offers.
    #[inline(never)] // Keeps its locals off the stack while the nodes are made.
    pub(crate) fn request(
        dev: &Device<Bound>,
        name: &CStr,
        fifo: FifoProperties<'_>,
    ) -> Result<Self> {
        let channel = Channel::request(dev, name, fifo, limits(dev)?)?;
        let mut offered = channel.capabilities();

        let free_running = flag(dev, c"rcam,free-running");
        if free_running || offered.completes_early {
            if offered.one_at_a_time {
                dev_err!(
                    dev,
                    "a free-running channel needs two transfers, and rcam,single-segment or \
                     rcam,max-segments allows one\n"
                );
                return Err(EINVAL);
            }
            offered = offered.when_free_running();
        }

        let is_contiguous =
            flag(dev, c"rcam,contiguous") || offered.interleaved || offered.has_length_limit();
        Ok(Self {
            channel,
            writer: Arc::new(Writer::read(dev, offered)?, GFP_KERNEL)?,
            mem_ops: match is_contiguous {
                true => MemOps::DmaContig,
                false => MemOps::DmaSg,
            },
            free_running,
        })
    }

    pub(crate) fn queue(&self) -> Queue {
        Queue::new(self.mem_ops, self.channel.clone()).free_running(self.free_running)
    }
}
