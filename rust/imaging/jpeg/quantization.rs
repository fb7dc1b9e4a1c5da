// SPDX-License-Identifier: GPL-2.0

//! The order of coefficients, and their step sizes.

use super::{
    block::{Kind, BLOCK},
    dct,
};
use crate::{
    math::{div_round, int},
    scratch::{load, store, Scratch},
};

/// The steps, in percent of those in T.81, annex K.1. Other encoders call this quality 85.
const PERCENT: u16 = 30;

/// The number of bits in the fraction of a reciprocal.
const BITS: u32 = 28;

/// The place in a block of each coefficient in the file.
#[rustfmt::skip]
pub(super) static ZIGZAG: [u8; BLOCK] = [
     0,  1,  8, 16,  9,  2,  3, 10, 17, 24, 32, 25, 18, 11,  4,  5,
    12, 19, 26, 33, 40, 48, 41, 34, 27, 20, 13,  6,  7, 14, 21, 28,
    35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23, 30, 37, 44, 51,
    58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63,
];

#[rustfmt::skip]
static LUMA: [u8; BLOCK] = [
    16, 11, 10, 16,  24,  40,  51,  61,
    12, 12, 14, 19,  26,  58,  60,  55,
    14, 13, 16, 24,  40,  57,  69,  56,
    14, 17, 22, 29,  51,  87,  80,  62,
    18, 22, 37, 56,  68, 109, 103,  77,
    24, 35, 55, 64,  81, 104, 113,  92,
    49, 64, 78, 87, 103, 121, 120, 101,
    72, 92, 95, 98, 112, 100, 103,  99,
];

#[rustfmt::skip]
static CHROMA: [u8; BLOCK] = [
    17, 18, 24, 47, 99, 99, 99, 99,
    18, 21, 26, 66, 99, 99, 99, 99,
    24, 26, 56, 99, 99, 99, 99, 99,
    47, 66, 99, 99, 99, 99, 99, 99,
    99, 99, 99, 99, 99, 99, 99, 99,
    99, 99, 99, 99, 99, 99, 99, 99,
    99, 99, 99, 99, 99, 99, 99, 99,
    99, 99, 99, 99, 99, 99, 99, 99,
];

/// Returns the step of the coefficient at `place` in a block.
pub(super) fn step(kind: Kind, place: u8) -> u8 {
    let table = match kind {
        Kind::Luma => &LUMA,
        Kind::Chroma => &CHROMA,
    };
    let base = table.get(usize::from(place)).copied().unwrap_or(u8::MAX);

    (u16::from(base).wrapping_mul(PERCENT).wrapping_add(50) / 100) as u8
}

/// For each place in a block, the factor that turns the output of [`dct`] into a number of steps.
pub(super) struct Reciprocals<'a>(&'a [u8; Reciprocals::SCRATCH_LEN]);

impl<'a> Reciprocals<'a> {
    /// The number of scratch bytes that [`Self::new`] takes.
    pub(super) const SCRATCH_LEN: usize = BLOCK * size_of::<u32>();

    /// Makes the table, unless `scratch` is too short.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(super) fn new(kind: Kind, scratch: &mut Scratch<'a>) -> Option<Self> {
        let table = scratch.take_array()?;

        for (entry, place) in table.chunks_exact_mut(size_of::<u32>()).zip(0..u8::MAX) {
            let divisor = dct::gain(place) * int(step(kind, place));
            let reciprocal = div_round(int(1 << BITS) * int(dct::GAIN_ONE), divisor);
            store(entry, (reciprocal.0 as u32).to_ne_bytes());
        }
        Some(Self(table))
    }

    /// Returns the number of steps nearest to the coefficient at `place`.
    #[inline(always)]
    pub(super) fn quantize(&self, place: usize, coefficient: i32) -> i32 {
        let entry = self.0.get(place.wrapping_mul(size_of::<u32>())..);
        let reciprocal = u32::from_ne_bytes(load(entry.unwrap_or_default()));
        let product = i64::from(coefficient).wrapping_mul(reciprocal.into());

        (product.wrapping_add(1 << (BITS - 1)) >> BITS) as i32
    }
}
