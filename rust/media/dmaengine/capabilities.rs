// SPDX-License-Identifier: GPL-2.0

//! The client's side: finding out what a channel can do.

use super::{fifo::Fifo, requested::Requested};
use crate::bindings;

/// What a channel cannot do, and its provider does not say.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// It takes one transfer at a time, of one segment.
    pub single_segment: bool,
    /// Addresses and lengths must be multiples of this many bytes, a power of two, or 0.
    pub alignment: u32,
}

/// What a channel can do for video.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Capabilities {
    /// One transfer can write to scattered pages.
    pub scatters: bool,
    /// One transfer can leave gaps between rows, if the hardware behind the channel allows.
    pub skips: bool,
    /// Addresses and lengths are multiples of this many bytes, a power of two.
    pub alignment: u32,
    /// Transfers are interleaved ones. Otherwise they are `slave_sg`, which is preferred: some
    /// providers repeat an interleaved transfer for ever.
    pub interleaved: bool,
    /// A transfer can be submitted only when the one before it has ended.
    pub one_at_a_time: bool,
    /// The most bytes in one entry of a scatterlist, a multiple of `alignment`.
    pub(crate) max_segment: u32,
}

impl Capabilities {
    /// Examines a channel. An error completes the sentence "the channel ...".
    ///
    /// The capability mask is no guide: Xilinx VDMA has interleaved transfers and does not say so.
    /// Nor is `copy_align`, which is a shift for some providers and a byte count for others.
    pub(super) fn of(chan: &Requested, fifo: &Fifo, limits: Limits) -> Result<Self, &'static str> {
        let mut caps = bindings::dma_slave_caps::default();

        // SAFETY: The channel is ours, and keeps its provider alive. The operations do not change.
        let (slave_sg, interleaved, max_segment) = unsafe {
            // A provider that cannot tell leaves zeroes, which rule nothing out below.
            bindings::dma_get_slave_caps(chan.as_raw(), &mut caps);

            let provider = (*chan.as_raw()).device;
            (
                (*provider).device_prep_slave_sg.is_some()
                    || (*provider).device_prep_config_sg.is_some(),
                (*provider).device_prep_interleaved_dma.is_some(),
                bindings::dma_get_max_seg_size(bindings::dmaengine_get_dma_device(chan.as_raw())),
            )
        };
        let lacks = |mask: u32, bit: u32| mask != 0 && mask & 1u32.wrapping_shl(bit) == 0;

        if !chan.can_terminate() {
            return Err("cannot be stopped, so a buffer could never be taken back from it");
        }
        if lacks(caps.directions, bindings::DMA_DEV_TO_MEM) {
            return Err("cannot move data from a device to memory");
        }
        if !slave_sg && !interleaved {
            return Err("has neither scatter-gather nor interleaved transfers");
        }
        if lacks(caps.src_addr_widths, fifo.width) {
            return Err("cannot read a FIFO of this fifo-width");
        }

        let alignment = limits.alignment.max(fifo.width);
        if !alignment.is_power_of_two() || max_segment < alignment {
            return Err("has no segment that keeps this alignment");
        }

        let scatters = slave_sg && caps.max_sg_burst != 1 && !limits.single_segment;
        Ok(Self {
            scatters,
            skips: scatters || !slave_sg,
            alignment,
            one_at_a_time: limits.single_segment,
            interleaved: !slave_sg,
            max_segment: max_segment & !alignment.wrapping_sub(1),
        })
    }
}
