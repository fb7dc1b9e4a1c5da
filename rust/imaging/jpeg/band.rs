// SPDX-License-Identifier: GPL-2.0

//! Eight rows of a frame, rearranged into blocks.

use super::{BLOCK, SIDE, UNIT};
use crate::scratch::{copy, load, store, Scratch};

/// The number of columns in a unit.
const UNIT_WIDTH: usize = 2 * SIDE;

/// A row of units. Where they stick out of the frame, they repeat its last column or row.
pub(super) struct Band<'a> {
    units: &'a mut [u8],
    luma_rows: u8,
    chroma_rows: u8,
}

impl<'a> Band<'a> {
    /// Returns the number of units across a frame.
    pub(super) const fn units(width: u32) -> u32 {
        width.div_ceil(UNIT_WIDTH as u32)
    }

    /// Returns the number of scratch bytes that [`Self::new`] takes.
    pub(super) const fn scratch_len(width: u32) -> usize {
        (Self::units(width) as usize).saturating_mul(UNIT)
    }

    /// Makes a band without rows, unless `scratch` is too short.
    pub(super) fn new(width: u32, scratch: &mut Scratch<'a>) -> Option<Self> {
        let units = scratch.take(Self::scratch_len(width))?;
        // What the memory held must not show in place of rows that never come.
        units.fill(128);

        Some(Self {
            units,
            luma_rows: 0,
            chroma_rows: 0,
        })
    }

    /// Returns the number of rows that have both luma and chroma.
    pub(super) fn rows(&self) -> usize {
        self.luma_rows.min(self.chroma_rows).into()
    }

    /// Adds a row of luma, unless the band has all of them.
    pub(super) fn push_luma(&mut self, row: &[u8]) {
        let Some(offset) = next_row(&mut self.luma_rows) else {
            return;
        };

        spread::<UNIT_WIDTH, 1>(row, self.units, offset, |luma| {
            let (left, right) = luma.split_at(SIDE);
            [load(left), load(right)]
        });
    }

    /// Adds a row that has Cb and Cr for each pixel, unless the band has all of them.
    pub(super) fn push_chroma(&mut self, row: &[u8]) {
        let Some(offset) = next_row(&mut self.chroma_rows) else {
            return;
        };

        spread::<{ 2 * UNIT_WIDTH }, 2>(row, self.units, offset | (2 * BLOCK), halve);
    }

    /// Returns the units, completed from their first `rows` rows, and starts the next band.
    pub(super) fn take(&mut self, rows: usize) -> &[u8] {
        if rows < SIDE {
            for block in self.units.chunks_exact_mut(BLOCK) {
                let mut lines = block.chunks_exact_mut(SIDE).skip(rows.saturating_sub(1));
                if let Some(last) = lines.next() {
                    lines.for_each(|line| copy(line, last));
                }
            }
        }
        (self.luma_rows, self.chroma_rows) = (0, 0);
        self.units
    }
}

/// Counts a row, and returns its offset in a block.
fn next_row(rows: &mut u8) -> Option<usize> {
    let offset = usize::from(*rows).saturating_mul(SIDE);

    *rows = rows.saturating_add(1);
    (offset < BLOCK).then_some(offset)
}

/// Gives each unit `N` bytes of `row`, whose pixels have `PIXEL` bytes.
///
/// `split` turns them into lines of two successive blocks, the first of which goes to `offset`.
fn spread<const N: usize, const PIXEL: usize>(
    row: &[u8],
    units: &mut [u8],
    offset: usize,
    split: impl Fn(&[u8; N]) -> [[u8; SIDE]; 2],
) {
    let put = |unit: &mut [u8], bytes: &[u8; N]| {
        let [first, second] = split(bytes);
        let rest = unit.get_mut(offset..).unwrap_or_default();
        store(rest, first);
        store(rest.get_mut(BLOCK..).unwrap_or_default(), second);
    };
    let whole = row.chunks_exact(N);
    let (count, tail) = (whole.len(), whole.remainder());

    for (unit, bytes) in units.chunks_exact_mut(UNIT).zip(whole) {
        put(unit, &load(bytes));
    }
    let unit = units.chunks_exact_mut(UNIT).nth(count);
    if let (Some(unit), Some(&last)) = (unit, tail.last_chunk::<PIXEL>()) {
        let mut bytes = [0; N];
        for pixel in bytes.chunks_exact_mut(PIXEL) {
            store(pixel, last);
        }
        copy(&mut bytes, tail);
        put(unit, &bytes);
    }
}

/// Averages the chroma of pairs of pixels, and parts Cb from Cr.
#[inline(always)]
fn halve(pixels: &[u8; 2 * UNIT_WIDTH]) -> [[u8; SIDE]; 2] {
    let (mut cb, mut cr) = (0_u64, 0_u64);

    for four in pixels.chunks_exact(8) {
        let left = u64::from_le_bytes(load(four));
        let right = left >> 16;
        // The mean of each byte, rounded up. Those at 0, 1, 4 and 5 belong to pairs.
        let means = (left | right).wrapping_sub(((left ^ right) & 0xfefe_fefe_fefe_fefe) >> 1);
        let two = |means: u64| (means & 0xff) | ((means >> 24) & 0xff00);
        cb = (cb >> 16) | (two(means) << 48);
        cr = (cr >> 16) | (two(means >> 8) << 48);
    }
    [cb.to_le_bytes(), cr.to_le_bytes()]
}
