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
use core::num::Wrapping;

/// The most samples that a square reaches from its centre.
const MAX_RADIUS: u32 = 16;

/// The part of the frame's width that it reaches at full defocus.
const WIDTH_PER_RADIUS: u32 = 96;

/// How many times its distance from the mean a sample gains at full sharpness.
const MAX_OVERSHOOT: i32 = 2;

/// The length of the sum of a column of the square.
const SUM_BYTES: usize = size_of::<u16>();

/// The number of bits in the fraction of a reciprocal.
const RECIPROCAL_BITS: usize = 22;

/// The filter of one component.
pub(super) struct Filter<'a> {
    /// The rows of the square. Row `n` is in place `n + radius`, modulo their number.
    rows: &'a mut [u8],
    /// The sum of each column of `rows`.
    sums: &'a mut [u8],
    radius: u32,
    /// How far a sample moves from the mean, where -[`Effects::FULL`] takes it there.
    amount: i32,
    /// The row in the middle of `rows`.
    centre: Option<u32>,
}

impl<'a> Filter<'a> {
    /// Returns the number of scratch bytes that suffice for [`Self::new`].
    pub(super) const fn scratch_len(width: u32) -> usize {
        const COLUMN_BYTES: usize = 2 * MAX_RADIUS as usize + 1 + SUM_BYTES;

        (width as usize).saturating_mul(COLUMN_BYTES)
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
        Some(Self {
            rows: scratch.take(len.checked_mul(side(radius) as usize)?)?,
            sums: scratch.take(len.checked_mul(SUM_BYTES)?)?,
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
        let entering = match self.centre.replace(row) {
            Some(above) if above.checked_add(1) == Some(row) => last..=last,
            Some(below) if below.checked_sub(1) == Some(row) => row..=row,
            _ => {
                self.rows.fill(0);
                self.sums.fill(0);
                row..=last
            }
        };
        for place in entering {
            self.replace(place, fetch);
        }
        self.mix(row, samples);
    }

    /// Returns where `place` lies in `rows`.
    fn span(&self, place: u32) -> Option<core::ops::Range<usize>> {
        let len = self.sums.len() / SUM_BYTES;
        let start = len.checked_mul(place.checked_rem(side(self.radius))? as usize)?;

        Some(start..start.checked_add(len)?)
    }

    /// Takes the row that is in `place` out of the square, and puts the one that belongs there in.
    fn replace(&mut self, place: u32, fetch: &mut dyn FnMut(u32, &mut [u8])) -> Option<()> {
        let span = self.span(place)?;
        let row = self.rows.get_mut(span)?;

        update(self.sums, row, u16::wrapping_sub);
        fetch(place.saturating_sub(self.radius), row);
        update(self.sums, row, u16::wrapping_add);
        Some(())
    }

    fn mix(&self, row: u32, samples: &mut [u8]) -> Option<()> {
        let originals = self.rows.get(self.span(row.checked_add(self.radius)?)?)?;
        let (radius, last) = (self.radius as usize, originals.len().checked_sub(1)?);
        let column = |x: usize| {
            let bytes = self.sums.get(x.min(last).wrapping_mul(SUM_BYTES)..);
            Wrapping(u32::from(u16::from_ne_bytes(load(
                bytes.unwrap_or_default(),
            ))))
        };
        let area = side(self.radius).checked_pow(2)?;
        let reciprocal = Wrapping((1_u32 << RECIPROCAL_BITS).checked_div(area)?);
        let half = Wrapping(1 << (RECIPROCAL_BITS - 1));

        // The first and the last column stand in for those beyond the edges.
        let mut sum =
            (0..=radius).fold(column(0) * Wrapping(self.radius), |sum, x| sum + column(x));
        for (x, (sample, &original)) in samples.iter_mut().zip(originals).enumerate() {
            let mean = Wrapping(((sum * reciprocal + half) >> RECIPROCAL_BITS).0 as i32);
            let original = Wrapping(i32::from(original));
            let change = ((original - mean) * Wrapping(self.amount) + Wrapping(128)) >> 8;
            *sample = (original + change).0.clamp(0, u8::MAX.into()) as u8;
            sum +=
                column(x.wrapping_add(radius).wrapping_add(1)) - column(x.saturating_sub(radius));
        }
        Some(())
    }
}

/// Returns the number of samples along each side of the square.
fn side(radius: u32) -> u32 {
    radius.saturating_mul(2) | 1
}

fn update(sums: &mut [u8], row: &[u8], combine: impl Fn(u16, u16) -> u16) {
    for (sum, &sample) in sums.chunks_exact_mut(SUM_BYTES).zip(row) {
        let new = combine(u16::from_ne_bytes(load(sum)), sample.into());
        store(sum, new.to_ne_bytes());
    }
}
