// SPDX-License-Identifier: GPL-2.0

//! Vertical scaling.
//!
//! It comes first because it treats all bytes of a row alike, whatever they mean. That lets it take
//! eight at a time: a `u64` has room for the products of its even bytes, or of its odd ones.

use super::{
    axis::{Tap, UNIT},
    source::Source,
};
use crate::{
    math::scale,
    scratch::{load, store, Scratch},
    Plane,
};
use core::num::Wrapping;

/// Eight bytes, or four sums of 16 bits.
type Word = Wrapping<u64>;

const WORD_BYTES: usize = size_of::<Word>();
const EVEN_BYTES: Word = Wrapping(0x00ff_00ff_00ff_00ff);

/// What makes each of four sums round to the nearest. A tie goes down here and up in the horizontal
/// scaling: ties are common at simple ratios, and two steps up would brighten the picture.
const HALVES: Word = Wrapping(0x007f_007f_007f_007f);

/// The number of rows that [`Rows`] keeps.
const BUFFERS: usize = 3;

/// The most bytes by which a buffer exceeds its row. It has whole words, and one to spare so that
/// the last sample has a neighbour to give no weight to.
const MAX_SLACK: usize = 2 * WORD_BYTES;

/// A reader of one colour plane of the footage.
pub(super) struct Rows<'a> {
    /// An even row, an odd row and a mean of rows.
    buffers: &'a mut [u8],
    offset: u32,
    row_bytes: u32,
    /// The numbers of the even and of the odd row.
    held: [Option<u16>; 2],
    /// What the mean is of.
    mean: Option<Tap>,
}

impl<'a> Rows<'a> {
    /// Returns the number of scratch bytes for `planes` whose rows add up to `row_bytes`.
    pub(super) const fn scratch_len(planes: usize, row_bytes: usize) -> usize {
        row_bytes
            .saturating_add(planes.saturating_mul(MAX_SLACK))
            .saturating_mul(BUFFERS)
    }

    /// Makes a reader of `plane`, unless `scratch` is too short.
    pub(super) fn new(plane: &Plane, scratch: &mut Scratch<'a>) -> Option<Self> {
        let len = (plane.row_bytes as usize)
            .checked_next_multiple_of(WORD_BYTES)?
            .checked_add(WORD_BYTES)?;

        Some(Self {
            buffers: scratch.take(len.checked_mul(BUFFERS)?)?,
            offset: plane.offset,
            row_bytes: plane.row_bytes,
            held: [None; 2],
            mean: None,
        })
    }

    /// Returns the mean of the rows under `tap`, followed by at least a word that means nothing.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(super) fn get(&mut self, tap: Tap, source: &mut dyn Source) -> Option<&[u8]> {
        let len = self.buffers.len() / BUFFERS;
        let (even, rest) = self.buffers.split_at_mut_checked(len)?;
        let (odd, mean) = rest.split_at_mut_checked(len)?;
        if self.mean == Some(tap) {
            return Some(mean);
        }

        let mut read = |row: u32, into: &mut [u8]| {
            let offset = self.offset.checked_add(row.checked_mul(self.row_bytes)?)?;
            source.read(offset, into.get_mut(..self.row_bytes as usize)?);
            Some(())
        };
        if tap.length > UNIT {
            self.held = [None; 2];
            average(tap, &mut read, [even, odd], mean)?;
        } else {
            let (row, weight) = (tap.start / UNIT, tap.start % UNIT);
            let [even_held, odd_held] = &mut self.held;
            let ((upper, upper_held), (lower, lower_held)) = if row % 2 == 0 {
                ((even, even_held), (odd, odd_held))
            } else {
                ((odd, odd_held), (even, even_held))
            };
            let mut hold = |row: u32, held: &mut Option<u16>, into: &mut [u8]| {
                if held.replace(row as u16) != Some(row as u16) {
                    read(row, into)?;
                }
                Some(())
            };

            hold(row, upper_held, upper)?;
            if weight == 0 {
                return Some(upper);
            }
            hold(row.saturating_add(1), lower_held, lower)?;
            blend(upper, lower, weight, mean);
        }
        self.mean = Some(tap);
        Some(mean)
    }
}

/// Interpolates between two rows. `lower` has `weight`, and `upper` the rest of [`UNIT`].
#[inline(never)] // Gives the loop all registers.
fn blend(upper: &[u8], lower: &[u8], weight: u32, mean: &mut [u8]) {
    let weight = Wrapping(u64::from(weight));
    let rest = Wrapping(u64::from(UNIT)) - weight;
    let pairs = upper
        .chunks_exact(WORD_BYTES)
        .zip(lower.chunks_exact(WORD_BYTES));

    for (mean, (upper, lower)) in mean.chunks_exact_mut(WORD_BYTES).zip(pairs) {
        let (upper, lower) = (word(upper), word(lower));
        let even = (upper & EVEN_BYTES) * rest + (lower & EVEN_BYTES) * weight;
        let odd = ((upper >> 8) & EVEN_BYTES) * rest + ((lower >> 8) & EVEN_BYTES) * weight;
        set_word(mean, merge(even, odd));
    }
}

/// Averages the rows under `tap`, with the sums of their even and odd bytes in `sums`.
///
/// The weights are whole numbers that add up to [`UNIT`], so no more rows than that have one.
#[inline(never)] // Keeps the stack frame of the caller small.
fn average(
    tap: Tap,
    read: &mut dyn FnMut(u32, &mut [u8]) -> Option<()>,
    sums: [&mut [u8]; 2],
    mean: &mut [u8],
) -> Option<()> {
    let [even, odd] = sums;
    let end = tap.start.checked_add(tap.length)?;
    let mut given = 0;

    even.fill(0);
    odd.fill(0);
    for row in tap.start / UNIT..end.div_ceil(UNIT) {
        let bottom = row.saturating_add(1).saturating_mul(UNIT).min(end);
        let due = scale(bottom.saturating_sub(tap.start), 2 * UNIT, tap.length).div_ceil(2);
        if due > given {
            read(row, mean)?;
            accumulate(mean, due.saturating_sub(given), even, odd);
            given = due;
        }
    }

    let sums = even
        .chunks_exact(WORD_BYTES)
        .zip(odd.chunks_exact(WORD_BYTES));
    for (mean, (even, odd)) in mean.chunks_exact_mut(WORD_BYTES).zip(sums) {
        set_word(mean, merge(word(even), word(odd)));
    }
    Some(())
}

#[inline(never)] // Gives the loop all registers.
fn accumulate(row: &[u8], weight: u32, even: &mut [u8], odd: &mut [u8]) {
    let weight = Wrapping(u64::from(weight));
    let sums = even
        .chunks_exact_mut(WORD_BYTES)
        .zip(odd.chunks_exact_mut(WORD_BYTES));

    for (bytes, (even, odd)) in row.chunks_exact(WORD_BYTES).zip(sums) {
        let bytes = word(bytes);
        set_word(even, word(even) + (bytes & EVEN_BYTES) * weight);
        set_word(odd, word(odd) + ((bytes >> 8) & EVEN_BYTES) * weight);
    }
}

/// Divides sums by [`UNIT`], and puts the quotients back in the order of their bytes.
fn merge(even: Word, odd: Word) -> Word {
    (((even + HALVES) >> 8) & EVEN_BYTES) | ((odd + HALVES) & !EVEN_BYTES)
}

fn word(bytes: &[u8]) -> Word {
    Wrapping(u64::from_le_bytes(load(bytes)))
}

fn set_word(bytes: &mut [u8], word: Word) {
    store(bytes, word.0.to_le_bytes());
}
