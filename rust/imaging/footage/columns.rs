// SPDX-License-Identifier: GPL-2.0

//! Horizontal scaling, which also picks one component out of a row.

use super::axis::{Axis, UNIT};
use crate::scratch::{copy, load, store, Scratch};
use core::num::Wrapping;

/// The length of an entry in the table of taps.
///
/// An entry has the offset of the first sample in 16 bits, then the part of that sample which lies
/// before the tap.
pub(super) const TAP_BYTES: usize = 4;

/// The number of bits in the fraction of a reciprocal.
const RECIPROCAL_BITS: usize = 40;

/// The way from a row of the footage to the visible samples of one component.
pub(super) struct Columns<'a> {
    taps: &'a [u8],
    /// The length of each tap.
    length: u32,
    /// The distance from one sample of the component to the next, in bytes.
    stride: u8,
    is_copy: bool,
}

impl<'a> Columns<'a> {
    /// Tabulates `count` taps of `axis`, unless `scratch` is too short.
    ///
    /// The component starts at byte `offset` of a row.
    pub(super) fn new(
        axis: &Axis,
        count: usize,
        (offset, stride): (u8, u8),
        scratch: &mut Scratch<'a>,
    ) -> Option<Self> {
        let taps = scratch.take(count.checked_mul(TAP_BYTES)?)?;

        for (entry, index) in taps.chunks_exact_mut(TAP_BYTES).zip(0..u32::MAX) {
            let start = axis.tap(index).start;
            let [low, high] = ((start / UNIT) as u16)
                .saturating_mul(stride.into())
                .saturating_add(offset.into())
                .to_le_bytes();
            store(entry, [low, high, (start % UNIT) as u8]);
        }
        Some(Self {
            taps,
            length: axis.tap(0).length,
            stride,
            is_copy: axis.is_copy(),
        })
    }

    /// Fills `samples` from `row`, which must go on for a sample beyond its last.
    pub(super) fn scale(&self, row: &[u8], samples: &mut [u8]) {
        match self.stride {
            1 => self.scale_by::<1>(row, samples),
            2 => self.scale_by::<2>(row, samples),
            3 => self.scale_by::<3>(row, samples),
            _ => self.scale_by::<4>(row, samples),
        }
    }

    #[inline(never)] // Gives the loops all registers.
    fn scale_by<const STRIDE: usize>(&self, row: &[u8], samples: &mut [u8]) {
        if self.is_copy {
            let (offset, _) = entry(self.taps);
            pick::<STRIDE>(row.get(offset..).unwrap_or_default(), samples);
        } else if self.length > UNIT {
            self.average::<STRIDE>(row, samples);
        } else {
            self.interpolate::<STRIDE>(row, samples);
        }
    }

    fn interpolate<const STRIDE: usize>(&self, row: &[u8], samples: &mut [u8]) -> Option<()> {
        // With two slices of one length, one comparison covers both neighbours.
        let next = row.get(STRIDE..)?;
        let row = row.get(..next.len())?;

        for (sample, tap) in samples.iter_mut().zip(self.taps.chunks_exact(TAP_BYTES)) {
            let (offset, weight) = entry(tap);
            let (left, right) = (wide(*row.get(offset)?), wide(*next.get(offset)?));
            // If the difference wraps, so does the result, and its low byte is still right.
            *sample = (left + (((right - left) * weight + Wrapping(UNIT / 2)) >> 8)).0 as u8;
        }
        Some(())
    }

    fn average<const STRIDE: usize>(&self, row: &[u8], samples: &mut [u8]) -> Option<()> {
        let reciprocal = Wrapping((1_u64 << RECIPROCAL_BITS).checked_div(self.length.into())?);
        let half = Wrapping(1 << (RECIPROCAL_BITS - 1));

        for (sample, tap) in samples.iter_mut().zip(self.taps.chunks_exact(TAP_BYTES)) {
            let (mut offset, before) = entry(tap);
            let end = (before + Wrapping(self.length)).0;
            let excess = wide(*row.get(offset)?) * before;
            let mut whole = Wrapping(0);
            for _ in 0..end / UNIT {
                whole += wide(*row.get(offset)?);
                offset = offset.wrapping_add(STRIDE);
            }
            let sum = (whole << 8) - excess + wide(*row.get(offset)?) * Wrapping(end % UNIT);
            *sample = ((Wrapping(u64::from(sum.0)) * reciprocal + half) >> RECIPROCAL_BITS).0 as u8;
        }
        Some(())
    }
}

fn pick<const STRIDE: usize>(row: &[u8], samples: &mut [u8]) {
    if STRIDE == 1 {
        return copy(samples, row);
    }
    for (sample, group) in samples.iter_mut().zip(row.chunks_exact(STRIDE)) {
        [*sample] = load(group);
    }
}

/// Decodes the first entry of `taps`.
fn entry(taps: &[u8]) -> (usize, Wrapping<u32>) {
    let [low, high, before] = load(taps);

    (u16::from_le_bytes([low, high]).into(), wide(before))
}

fn wide(byte: u8) -> Wrapping<u32> {
    Wrapping(byte.into())
}
