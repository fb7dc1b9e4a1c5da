// SPDX-License-Identifier: GPL-2.0

//! Blurring and sharpening.
//!
//! Both move each sample towards or away from the mean of the square around it. That mean is a
//! running sum in both directions, so its cost does not grow with the square.

use crate::{
    effects::limit,
    math::scale,
    scratch::{load, store, Scratch},
    Effects,
};
use core::{num::Wrapping, ops::Range};

/// The most samples that a square reaches from its centre.
const MAX_RADIUS: u32 = 16;

/// The part of the frame's width that it reaches at full defocus.
const WIDTH_PER_RADIUS: u32 = 96;

/// How many times its distance from the mean a sample gains at full sharpness.
const MAX_OVERSHOOT: i32 = 2;

/// The length of the sum of a column of the square.
const SUM_BYTES: usize = size_of::<u16>();

/// The number of sums in a word.
const GROUP: usize = size_of::<u64>() / SUM_BYTES;

/// The room for the sums that the square reaches beyond an edge.
const MARGIN: usize = (MAX_RADIUS as usize + 1) * SUM_BYTES;

/// The number of bits in the fraction of a reciprocal.
const RECIPROCAL_BITS: usize = 22;

/// The filter of one component.
pub(crate) struct Filter<'a> {
    /// The rows of the square, and room for the next. Each has whole [`GROUP`]s. Row `n` is in
    /// place `n + radius`, modulo their number.
    rows: &'a mut [u8],
    /// The sum of each column of the square, with [`MARGIN`] on either side.
    sums: &'a mut [u8],
    /// The number of samples in a row.
    len: usize,
    radius: u32,
    /// How far a sample moves from the mean, where -[`Effects::FULL`] takes it there.
    amount: i32,
    /// The row in the middle of `rows`.
    centre: Option<u32>,
}

impl<'a> Filter<'a> {
    /// Returns the number of scratch bytes that suffice for [`Self::new`].
    pub(crate) const fn scratch_len(width: u32) -> usize {
        const COLUMN_BYTES: usize = 2 * MAX_RADIUS as usize + 2 + SUM_BYTES;

        (width as usize)
            .saturating_add(GROUP)
            .saturating_mul(COLUMN_BYTES)
            .saturating_add(2 * MARGIN)
    }

    /// Makes a filter for rows of `len` samples, unless `scratch` is too short.
    ///
    /// A sample spans `pitch` pixels of a frame that has `width`.
    pub(super) fn new(
        effects: &Effects,
        (width, pitch): (u32, u32),
        len: usize,
        scratch: &mut Scratch<'a>,
    ) -> Option<Self> {
        let (radius, amount) = match (limit(effects.defocus), limit(effects.sharpness)) {
            (0, sharpness @ 0..) => (1, sharpness.saturating_mul(MAX_OVERSHOOT)),
            (0, softness) => (1, softness),
            (defocus, _) => {
                let widest = (width / WIDTH_PER_RADIUS).min(MAX_RADIUS);
                let pixels = scale(widest, defocus.unsigned_abs(), Effects::FULL as u32);
                (scale(pixels, 1, pitch).max(1), -Effects::FULL)
            }
        };
        let padded = len.checked_next_multiple_of(GROUP)?;
        Some(Self {
            rows: scratch.take(padded.checked_mul(places(radius) as usize)?)?,
            sums: scratch.take(padded.checked_mul(SUM_BYTES)?.checked_add(2 * MARGIN)?)?,
            len,
            radius,
            amount,
            centre: None,
        })
    }

    /// Fills `samples` with the filtered `row`. `fetch` gives any row as it is before the filter.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(super) fn apply(
        &mut self,
        row: u32,
        fetch: &mut dyn FnMut(u32, &mut [u8]),
        samples: &mut [u8],
    ) {
        let last = row.saturating_add(self.radius.saturating_mul(2));
        // The row that leaves the square is in the one place that the square no longer has.
        let (entering, leaving) = match self.centre.replace(row) {
            Some(above) if above.checked_add(1) == Some(row) => (last, above),
            Some(below) if below.checked_sub(1) == Some(row) => (row, last.saturating_add(1)),
            _ => {
                self.rows.fill(0);
                self.sums.fill(0);
                for place in row..last {
                    self.replace(last, place, fetch);
                }
                (last, last.saturating_add(1))
            }
        };
        self.replace(leaving, entering, fetch);
        self.extend_sums();
        self.mix(row, samples);
    }

    /// Returns where `place` lies in `rows`.
    fn span(&self, place: u32) -> Option<Range<usize>> {
        let padded = self.len.checked_next_multiple_of(GROUP)?;
        let start = padded.checked_mul(place.checked_rem(places(self.radius))? as usize)?;

        Some(start..start.checked_add(padded)?)
    }

    /// Takes the row in the place `old` out of the square, and puts the one for `new` in.
    fn replace(&mut self, old: u32, new: u32, fetch: &mut dyn FnMut(u32, &mut [u8])) -> Option<()> {
        let (leaving, entering) = (self.span(old)?, self.span(new)?);
        let row = self.rows.get_mut(entering.clone())?.get_mut(..self.len)?;
        fetch(new.saturating_sub(self.radius), row);

        let [leaving, entering] = [self.rows.get(leaving)?, self.rows.get(entering)?];
        exchange(self.sums.get_mut(MARGIN..)?, leaving, entering);
        Some(())
    }

    /// Lets the first and the last column stand in for those beyond the edges.
    fn extend_sums(&mut self) -> Option<()> {
        let (before, rest) = self.sums.split_at_mut_checked(MARGIN)?;
        let (sums, after) = rest.split_at_mut_checked(self.len.checked_mul(SUM_BYTES)?)?;

        for (margin, edge) in [(before, sums.first_chunk()?), (after, sums.last_chunk()?)] {
            for sum in margin.chunks_exact_mut(SUM_BYTES) {
                store::<SUM_BYTES>(sum, *edge);
            }
        }
        Some(())
    }

    fn mix(&self, row: u32, samples: &mut [u8]) -> Option<()> {
        let side = side(self.radius);
        let reciprocal = Wrapping((1_u32 << RECIPROCAL_BITS).checked_div(side.checked_pow(2)?)?);

        let first = MARGIN.checked_sub((self.radius as usize).checked_mul(SUM_BYTES)?)?;
        let trailing = self.sums.get(first..)?;
        let (square, leading) =
            trailing.split_at_checked((side as usize).checked_mul(SUM_BYTES)?)?;
        let originals = self.rows.get(self.span(row.checked_add(self.radius)?)?)?;

        self.slide([square, leading, trailing], reciprocal, originals, samples);
        Some(())
    }

    /// Moves the square along a row. Its columns are `square` at first, and with each step it
    /// gains one of `leading` and loses one of `trailing`.
    // The compiler takes code behind many `?` for cold, and would not inline the iterators there.
    #[inline(never)]
    fn slide(
        &self,
        [square, leading, trailing]: [&[u8]; 3],
        reciprocal: Wrapping<u32>,
        originals: &[u8],
        samples: &mut [u8],
    ) {
        let half = Wrapping(1 << (RECIPROCAL_BITS - 1));
        let column = |bytes: &[u8]| Wrapping(u32::from(u16::from_le_bytes(load(bytes))));
        let mut sum: Wrapping<u32> = square.chunks_exact(SUM_BYTES).map(column).sum();
        let edges = leading
            .chunks_exact(SUM_BYTES)
            .zip(trailing.chunks_exact(SUM_BYTES));
        let mut next_mean = |(entering, leaving)| {
            let mean = (sum * reciprocal + half) >> RECIPROCAL_BITS;
            sum += column(entering) - column(leaving);
            Wrapping(mean.0 as i32)
        };

        if self.amount == -Effects::FULL {
            for (sample, edges) in samples.iter_mut().zip(edges) {
                *sample = next_mean(edges).0 as u8;
            }
            return;
        }
        for ((sample, &original), edges) in samples.iter_mut().zip(originals).zip(edges) {
            let original = Wrapping(i32::from(original));
            let change = (original - next_mean(edges)) * Wrapping(self.amount) + Wrapping(128);
            *sample = (original + (change >> 8)).0.clamp(0, u8::MAX.into()) as u8;
        }
    }
}

/// Returns the number of samples along each side of the square.
fn side(radius: u32) -> u32 {
    radius.saturating_mul(2) | 1
}

/// Returns the number of rows that a filter keeps.
fn places(radius: u32) -> u32 {
    side(radius).saturating_add(1)
}

/// Subtracts the samples of one row from `sums`, and adds those of another.
// The compiler takes code behind many `?` for cold, and would not inline the iterators there.
#[inline(never)]
fn exchange(sums: &mut [u8], leaving: &[u8], entering: &[u8]) {
    let groups = leaving
        .chunks_exact(GROUP)
        .zip(entering.chunks_exact(GROUP));

    for (word, (old, new)) in sums.chunks_exact_mut(GROUP * SUM_BYTES).zip(groups) {
        let sums = Wrapping(u64::from_le_bytes(load(word))) + widen(new) - widen(old);
        store(word, sums.0.to_le_bytes());
    }
}

/// Gives each of a [`GROUP`] of samples the room of a sum.
#[inline(always)]
fn widen(samples: &[u8]) -> Wrapping<u64> {
    let bytes = u64::from(u32::from_le_bytes(load(samples)));
    let pairs = (bytes | (bytes << 16)) & 0x0000_ffff_0000_ffff;

    Wrapping((pairs | (pairs << 8)) & 0x00ff_00ff_00ff_00ff)
}
