// SPDX-License-Identifier: GPL-2.0

//! The discrete cosine transform, factored after Arai, Agui and Nakajima.
//!
//! Eight samples take five multiplications. In return each coefficient comes out with a [`gain`]
//! of its own, which quantization removes at no cost.

use super::block::{Lines, BLOCK, SIDE};
use crate::math::{int, Int};
use core::{array, num::Wrapping};

pub(super) type Value = Wrapping<i32>;

/// The coefficients of a block, by rows.
type Coefficients = [[Value; SIDE]; SIDE];

/// The number of bits of fraction that samples are given.
const GUARD_BITS: usize = 3;

/// The number of bits in the fraction of the constants below.
const BITS: usize = 12;

/// The cosines of 4π/16 and 6π/16.
const COS_4: Value = Wrapping(2896);
const COS_6: Value = Wrapping(1567);

/// The difference and the sum of the cosines of 2π/16 and 6π/16.
const COS_2_MINUS_6: Value = Wrapping(2217);
const COS_2_PLUS_6: Value = Wrapping(5352);

/// The gain of one pass at each frequency `k`, relative to the first: √2 cos(kπ/16).
static GAINS: [u16; SIDE] = [4096, 5681, 5352, 4816, 4096, 3218, 2217, 1130];

/// The fixed-point 1 of [`gain`].
pub(super) const GAIN_ONE: i32 = 1 << (2 * BITS);

/// Returns the factor by which the coefficient at `place` exceeds that of T.81.
pub(super) fn gain(place: u8) -> Int {
    let along = |frequency: usize| int(GAINS.get(frequency).copied().unwrap_or(0));
    let place = usize::from(place);

    along(place / SIDE) * along(place % SIDE) * int(8 << GUARD_BITS)
}

/// Returns the first coefficient of a block whose samples are all `level`. It has no others.
pub(super) fn of_flat(level: u8) -> Value {
    centre(level) * Wrapping(BLOCK as i32)
}

/// Returns the first row of coefficients of a block whose rows all equal `row`. It has no others.
pub(super) fn of_stripes(row: [u8; SIDE]) -> [Value; SIDE] {
    pass(row.map(|level| centre(level) * Wrapping(SIDE as i32)))
}

/// Transforms any block.
#[inline(never)] // Gives the loops all registers.
pub(super) fn of_block(block: &Lines) -> Coefficients {
    let mut coefficients = block.map(|line| pass(line.to_le_bytes().map(centre)));

    for x in 0..SIDE {
        let at = |y: usize| coefficients.get(y)?.get(x).copied();
        let column = pass(array::from_fn(|y| at(y).unwrap_or_default()));
        for (row, value) in coefficients.iter_mut().zip(column) {
            if let Some(slot) = row.get_mut(x) {
                *slot = value;
            }
        }
    }
    coefficients
}

fn centre(level: u8) -> Value {
    (Wrapping(i32::from(level)) - Wrapping(128)) << GUARD_BITS
}

/// Transforms along one dimension.
#[inline(always)]
fn pass([x0, x1, x2, x3, x4, x5, x6, x7]: [Value; SIDE]) -> [Value; SIDE] {
    let times = |value: Value, constant: Value| (value * constant) >> BITS;

    // What is symmetric about the middle makes the even frequencies.
    let [s0, s1, s2, s3] = [x0 + x7, x1 + x6, x2 + x5, x3 + x4];
    let (outer, inner) = (s0 + s3, s1 + s2);
    let bend = s0 - s3;
    let tilt = times(bend + s1 - s2, COS_4);

    // The rest makes the odd ones, with a rotation that shares one product.
    let [d0, d1, d2, d3] = [x0 - x7, x1 - x6, x2 - x5, x3 - x4];
    let (near, far) = (d2 + d3, d0 + d1);
    let shared = times(near - far, COS_6);
    let near = times(near, COS_2_MINUS_6) + shared;
    let far = times(far, COS_2_PLUS_6) + shared;
    let middle = times(d1 + d2, COS_4);
    let (high, low) = (d0 + middle, d0 - middle);

    [
        outer + inner,
        high + far,
        bend + tilt,
        low - near,
        outer - inner,
        low + near,
        bend - tilt,
        high - far,
    ]
}
