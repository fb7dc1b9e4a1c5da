// SPDX-License-Identifier: GPL-2.0

//! Finding out what a channel can do.

use super::fifo::Fifo;
use dmaengine::SlaveCaps;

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
    /// `copy_align` is no guide to the alignment: it is a shift for some providers, and a number of
    /// bytes for others.
    pub(super) fn of(caps: SlaveCaps, fifo: &Fifo, limits: Limits) -> Result<Self, &'static str> {
        let (slave_sg, max_segment) = (caps.slave_sg, caps.max_seg_size);

        if !caps.terminate {
            return Err("cannot be stopped, so a buffer could never be taken back from it");
        }
        if !caps.dev_to_mem {
            return Err("cannot move data from a device to memory");
        }
        if !slave_sg && !caps.interleaved {
            return Err("has neither scatter-gather nor interleaved transfers");
        }
        if caps.src_addr_widths != 0 && caps.src_addr_widths & 1u32.wrapping_shl(fifo.width) == 0 {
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
