// SPDX-License-Identifier: GPL-2.0

//! Eight lines of a frame, rearranged into blocks.

use super::block::{Lines, BLOCK, SIDE};
use crate::scratch::{copy, load, store, Scratch};
use core::{array, mem};

/// The number of blocks in a *unit*, T.81's MCU: two of luma, one of Cb and one of Cr.
pub(super) const BLOCKS: usize = 4;

/// The number of samples in a unit.
pub(super) const UNIT: usize = BLOCKS * BLOCK;

/// The number of columns in a unit.
const UNIT_WIDTH: usize = 2 * SIDE;

/// The samples of a unit, and then a flag for each block that differs from the one before it.
const UNIT_BYTES: usize = UNIT + BLOCKS;

/// A row of units. Where they stick out of the frame, they repeat its last column or line.
///
/// A line that equals the one above is stored only once.
pub(super) struct UnitRow<'a> {
    units: &'a mut [u8],
    width: u32,
    /// How many rows of Y', Cb and Cr have been stored.
    stored: [u8; 3],
    /// For each line, the place in a block where it is stored.
    places: [u8; SIDE],
    /// The number of lines that have all three components.
    lines: u8,
}

/// Two blocks of luma, one of Cb and one of Cr.
pub(super) struct Unit<'a> {
    bytes: &'a [u8; UNIT_BYTES],
    places: &'a [u8; SIDE],
    /// For each block, 0 if it equals the one before it in the same component.
    pub(super) changes: [u8; BLOCKS],
}

impl Unit<'_> {
    pub(super) fn block(&self, index: usize) -> Lines {
        array::from_fn(|line| {
            let place = self.places.get(line).copied().unwrap_or(0);
            u64::from_le_bytes(load(self.bytes.get(offset(index, place)..).unwrap_or(&[])))
        })
    }
}

impl<'a> UnitRow<'a> {
    /// Returns the number of units across a frame.
    pub(super) const fn len(width: u32) -> u32 {
        width.div_ceil(UNIT_WIDTH as u32)
    }

    /// Returns the number of scratch bytes that [`Self::new`] takes.
    pub(super) const fn scratch_len(width: u32) -> usize {
        (Self::len(width) as usize).saturating_mul(UNIT_BYTES)
    }

    /// Makes a row without lines, unless `scratch` is too short.
    pub(super) fn new(width: u32, scratch: &mut Scratch<'a>) -> Option<Self> {
        let units = scratch.take(Self::scratch_len(width))?;
        // What the memory held must not show in place of lines that never come.
        units.fill(128);

        Some(Self {
            units,
            width,
            stored: [0; 3],
            places: [0; SIDE],
            lines: 0,
        })
    }

    /// Returns the number of lines that have all three components.
    pub(super) fn lines(&self) -> u32 {
        self.lines.into()
    }

    /// Adds a row of a plane of either input format, unless the units have all of them.
    pub(super) fn push(&mut self, plane: usize, row: &[u8]) {
        let before = self.whole_rows();
        let Self { units, stored, .. } = self;
        let [luma, cb, cr] = stored;
        let line = |bytes: &[u8]| u64::from_le_bytes(load(bytes));

        match plane {
            0 => spread::<0, UNIT_WIDTH, 1, 2>(row, units, luma, |luma| {
                let (left, right) = luma.split_at(SIDE);
                [line(left), line(right)]
            }),
            1 if row.len() > self.width as usize => {
                spread::<2, 32, 2, 1>(row, units, cb, |pixels| [halve(pixels, 0)]);
                spread::<3, 32, 2, 1>(row, units, cr, |pixels| [halve(pixels, 8)]);
            }
            1 => spread::<2, SIDE, 1, 1>(row, units, cb, |samples| [line(samples)]),
            2 => spread::<3, SIDE, 1, 1>(row, units, cr, |samples| [line(samples)]),
            _ => {}
        }
        if self.whole_rows() > before {
            // The line stands in for those below it, until they come.
            let rest = self.places.get_mut(self.lines.into()..).unwrap_or_default();
            rest.fill(before);
            self.repeat_line(1);
        }
    }

    /// Adds the last line `count` more times.
    pub(super) fn repeat_line(&mut self, count: u32) {
        self.lines = self.lines().saturating_add(count).min(SIDE as u32) as u8;
    }

    fn whole_rows(&self) -> u8 {
        let [luma, cb, cr] = self.stored;

        luma.min(cb).min(cr)
    }

    /// Returns the units, and starts the next row.
    pub(super) fn take(&mut self) -> impl Iterator<Item = Unit<'_>> {
        (self.stored, self.lines) = ([0; 3], 0);
        if let Some(flags) = self.units.get_mut(UNIT..UNIT_BYTES) {
            flags.fill(1);
        }

        self.units.chunks_exact_mut(UNIT_BYTES).filter_map(|unit| {
            let bytes = unit.first_chunk_mut::<UNIT_BYTES>()?;
            Some(Unit {
                changes: mem::take(bytes.last_chunk_mut()?),
                bytes,
                places: &self.places,
            })
        })
    }
}

/// Returns where a unit stores the line in `place` of `block`.
#[inline(always)]
fn offset(block: usize, place: u8) -> usize {
    (block % BLOCKS).wrapping_mul(BLOCK) | (usize::from(place) % SIDE).wrapping_mul(SIDE)
}

/// Stores `row`, whose pixels have `PIXEL` bytes, in the next of the places that `stored` counts.
///
/// `split` turns each `N` bytes into lines of the `K` blocks of a unit from `FIRST` on.
#[inline(never)] // Gives the loop all registers.
fn spread<const FIRST: usize, const N: usize, const PIXEL: usize, const K: usize>(
    row: &[u8],
    units: &mut [u8],
    stored: &mut u8,
    split: impl Fn(&[u8; N]) -> [u64; K],
) {
    let place = *stored;
    if usize::from(place) >= SIDE {
        return;
    }
    *stored = place.wrapping_add(1);

    let mut left = 0;
    let mut put = |unit: &mut [u8], bytes: &[u8; N]| {
        for (block, line) in (FIRST..BLOCKS).zip(split(bytes)) {
            let slot = unit.get_mut(offset(block, place)..).unwrap_or_default();
            store(slot, line.to_le_bytes());
            if mem::replace(&mut left, line) != line {
                store(unit.get_mut(UNIT | block..).unwrap_or_default(), [1]);
            }
        }
    };
    let whole = row.chunks_exact(N);
    let (count, tail) = (whole.len(), whole.remainder());

    for (unit, bytes) in units.chunks_exact_mut(UNIT_BYTES).zip(whole) {
        put(unit, &load(bytes));
    }
    let unit = units.chunks_exact_mut(UNIT_BYTES).nth(count);
    if let (Some(unit), Some(&last)) = (unit, tail.last_chunk::<PIXEL>()) {
        let mut bytes = [0; N];
        for pixel in bytes.chunks_exact_mut(PIXEL) {
            store(pixel, last);
        }
        copy(&mut bytes, tail);
        put(unit, &bytes);
    }
}

/// Averages pairs of pixels in the kind of chroma that lies `shift` bits into each pixel.
#[inline(always)]
fn halve(pixels: &[u8; 2 * UNIT_WIDTH], shift: u32) -> u64 {
    pixels.chunks_exact(8).fold(0, |line, four| {
        let left = u64::from_le_bytes(load(four)).wrapping_shr(shift);
        let right = left >> 16;
        // The mean of each byte, rounded up. Those at 0 and 4 belong to pairs.
        let means = (left | right).wrapping_sub(((left ^ right) & 0xfefe_fefe_fefe_fefe) >> 1);
        (line >> 16) | (((means & 0xff) | ((means >> 24) & 0xff00)) << 48)
    })
}
