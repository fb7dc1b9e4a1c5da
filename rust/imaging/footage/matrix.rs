// SPDX-License-Identifier: GPL-2.0

//! Affine maps of colours, in fixed point.

use super::COMPONENTS;
use crate::{
    color::Ycbcr,
    math::{div_round, int, Int},
};
use core::num::Wrapping;

/// The number of bits in the fraction of a coefficient.
const BITS: usize = 16;

/// The level at which a map is probed. A high one makes its rounding errors negligible.
const PROBE: i32 = 1024;

/// Unquantized components, in the unit of [`Ycbcr`].
pub(super) type Exact = [Int; COMPONENTS];

/// For each new component, the factors on the three old ones and a constant.
pub(super) struct Matrix([[Wrapping<i32>; 4]; COMPONENTS]);

impl Matrix {
    /// Returns the matrix that does what the affine `map` does.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(super) fn of(map: &dyn Fn(Exact) -> Exact) -> Self {
        let (zero, probe) = (int(0), Ycbcr::steps(PROBE));
        let fixed = |value: Int, unit| Wrapping(div_round(value * int(1 << BITS), unit).0 as i32);
        let origin = map([zero; COMPONENTS]);
        let [first, second, third] = [
            map([probe, zero, zero]),
            map([zero, probe, zero]),
            map([zero, zero, probe]),
        ];
        let row = |pick: fn(Exact) -> Int| {
            [
                fixed(pick(first) - pick(origin), probe),
                fixed(pick(second) - pick(origin), probe),
                fixed(pick(third) - pick(origin), probe),
                fixed(pick(origin), Ycbcr::steps(1)) + Wrapping(1 << (BITS - 1)),
            ]
        };

        Self([row(|c| c[0]), row(|c| c[1]), row(|c| c[2])])
    }

    /// Returns the bytes nearest to the image of a colour.
    #[inline(always)]
    pub(super) fn map(&self, [a, b, c]: [u8; COMPONENTS]) -> [u8; COMPONENTS] {
        let wide = |level: u8| Wrapping(i32::from(level));
        let level = |&[ka, kb, kc, constant]: &[Wrapping<i32>; 4]| {
            ((ka * wide(a) + kb * wide(b) + kc * wide(c) + constant) >> BITS).0
        };
        let [first, second, third] = &self.0;
        let (x, y, z) = (level(first), level(second), level(third));

        // Few colours need clipping, so one test for all three is cheaper than six.
        if (x | y | z) >> 8 == 0 {
            [x as u8, y as u8, z as u8]
        } else {
            let clip = |level: i32| level.clamp(0, u8::MAX.into()) as u8;
            [clip(x), clip(y), clip(z)]
        }
    }

    /// Maps each pixel of a line.
    #[inline(never)] // Gives the loop all registers.
    pub(super) fn apply(&self, [first, second, third]: &mut [&mut [u8]; COMPONENTS]) {
        for (a, (b, c)) in first.iter_mut().zip(second.iter_mut().zip(&mut **third)) {
            [*a, *b, *c] = self.map([*a, *b, *c]);
        }
    }
}
