// SPDX-License-Identifier: GPL-2.0

//! Finding out what a channel can do.

use super::fifo::Fifo;
use dmaengine::SlaveCaps;
use pixel::{Layout, MAX_PLANES};

/// What a channel cannot do, and its provider does not say.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// It takes one transfer at a time, of one segment.
    pub single_segment: bool,
    /// Addresses and lengths must be multiples of this many bytes, a power of two, or 0.
    pub alignment: u32,
    /// It has descriptors for this many segments, of all transfers together, or 0 for plenty.
    pub max_segments: u32,
    /// It reports a transfer as complete when it begins to write it.
    pub completes_early: bool,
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
    /// A transfer is still being written until the next one is reported as complete.
    pub completes_early: bool,
    /// The provider declares that it is a [packing writer](super#packing-writers).
    pub packs: bool,
    /// The most bytes in one entry of a scatterlist, a multiple of `alignment`.
    pub(crate) max_segment: u32,
    /// The most entries in the scatterlist of a frame, if there is a limit.
    max_segments: Option<u32>,
    /// The most segments of all frames in flight together, if there is a limit.
    pub(super) total_segments: Option<u32>,
}

impl Capabilities {
    /// Examines a channel. An error completes the sentence "the channel ...".
    ///
    /// `copy_align` is no guide to the alignment: it is a shift for some providers, and a number of
    /// bytes for others.
    pub(super) fn of(
        caps: SlaveCaps,
        packs: bool,
        fifo: &Fifo,
        limits: Limits,
    ) -> Result<Self, &'static str> {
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

        let total_segments = Some(limits.max_segments).filter(|count| *count != 0);
        let single_segment = limits.single_segment || total_segments == Some(1);
        let scatters = slave_sg && caps.max_sg_burst != 1 && !single_segment;
        let max_segments = if !slave_sg {
            None
        } else if single_segment {
            Some(1)
        } else if !scatters {
            Some(total_segments.unwrap_or(u32::MAX).min(MAX_PLANES as u32))
        } else {
            total_segments
        };
        Ok(Self {
            scatters,
            skips: max_segments.is_none(),
            completes_early: limits.completes_early,
            packs,
            max_segments,
            total_segments,
            alignment,
            one_at_a_time: single_segment,
            interleaved: !slave_sg,
            max_segment: max_segment & !alignment.wrapping_sub(1),
        })
    }

    /// Returns what is left for a [free-running](super::Queue::free_running) queue, whose frames
    /// have to fit two at a time.
    pub fn when_free_running(self) -> Self {
        let half = self.total_segments.map_or(u32::MAX, |total| total / 2);
        Self {
            max_segments: self.max_segments.map(|most| most.min(half)),
            ..self
        }
    }

    /// Returns whether the channel takes only so many segments, and so needs contiguous buffers.
    pub fn has_length_limit(&self) -> bool {
        self.max_segments.is_some()
    }

    /// Returns whether the channel can write a frame of `layout`.
    pub fn takes(&self, layout: &Layout) -> bool {
        let mut rows = layout.planes().iter().map(|plane| plane.row_bytes);
        let segments = (0..layout.memory_planes())
            .map(|plane| layout.memory_bytes(plane).div_ceil(self.max_segment.max(1)))
            .fold(0, u32::saturating_add);

        rows.all(|bytes| bytes.checked_rem(self.alignment) == Some(0))
            && self.max_segments.is_none_or(|most| segments <= most)
    }
}
