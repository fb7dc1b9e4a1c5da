// SPDX-License-Identifier: GPL-2.0

//! Affine maps of colours, as tables.
//!
//! A `u64` holds all three components of a colour. So the image of a colour is the sum of three
//! entries, one for each of its components, and takes no multiplication.

use crate::{
    color::{Ycbcr, COMPONENTS},
    math::{div_round, int, Int},
    scratch::{load, store, Scratch},
};
use core::num::Wrapping;

/// The number of values that a sample can have.
pub(super) const LEVELS: usize = 256;

/// The number of bits in the fraction of a coefficient.
const BITS: usize = 24;

/// The level at which a map is probed. A high one makes its rounding errors negligible.
const PROBE: i32 = 1024;

/// The number of bits that a [`Packed`] has for each component, and those of its fraction.
const LANE: usize = 21;
const FRACTION: usize = 9;

/// The lowest bit of each component.
const ONES: Wrapping<u64> = Wrapping(1 | (1 << LANE) | (1 << (2 * LANE)));

const ENTRY_BYTES: usize = size_of::<u64>();
const TABLE_BYTES: usize = LEVELS * ENTRY_BYTES;

/// Unquantized components, in the unit of [`Ycbcr`].
pub(super) type Exact = [Int; COMPONENTS];

/// A colour with its first component in the lowest bits.
///
/// A negative component borrows from the next. Each must stay between -1792 and 2047 levels, and
/// the strongest tuning reaches from -1300 to 1500.
#[derive(Clone, Copy)]
pub(super) struct Packed(Wrapping<u64>);

impl Packed {
    /// Returns the levels of a colour that has been clipped.
    #[inline(always)]
    pub(super) fn levels(self) -> [u8; COMPONENTS] {
        [FRACTION, LANE + FRACTION, 2 * LANE + FRACTION].map(|shift| (self.0 >> shift).0 as u8)
    }

    /// Returns the mean of two colours that have been clipped. Their fractions count.
    #[inline(always)]
    pub(super) fn mean(self, other: Self) -> Self {
        Self((self.0 + other.0) >> 1)
    }

    #[inline(always)]
    fn clip(self) -> Self {
        let range = Wrapping((LEVELS << FRACTION) as u64) - Wrapping(1);
        // Few colours need clipping.
        if (self.0 & !(ONES * range)).0 == 0 {
            return self;
        }

        // With this offset, the top bit of a component says whether it has reached 0.
        let raised = self.0 + (ONES << (LANE - 1));
        let mask = |sum: Wrapping<u64>| ((sum >> (LANE - 1)) & ONES) * range;
        let too_high = mask(raised - ONES * (range + Wrapping(1)));
        Self((raised | too_high) & mask(raised))
    }
}

/// For each level of each old component, what it adds to the new colour.
#[derive(Clone, Copy)]
pub(super) struct Matrix<'a>(&'a [u8; COMPONENTS * TABLE_BYTES]);

impl<'a> Matrix<'a> {
    /// The number of scratch bytes that [`Self::of`] takes.
    pub(super) const SCRATCH_LEN: usize = COMPONENTS * TABLE_BYTES;

    /// Tabulates the affine `map`, unless `scratch` is too short.
    ///
    /// Each component first goes through its table in `curves`, if that is not empty.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(super) fn of(
        map: &dyn Fn(Exact) -> Exact,
        curves: &[u8],
        scratch: &mut Scratch<'a>,
    ) -> Option<Self> {
        let (zero, probe) = (int(0), Ycbcr::steps(PROBE));
        let fixed = |value: Int, unit| Wrapping(div_round(value * int(1 << BITS), unit).0);
        let origin = map([zero; COMPONENTS]);
        // The first table also has the constants, and the half that rounds to the nearest.
        let mut constants = origin.map(|it| fixed(it, Ycbcr::steps(1)) + Wrapping(1 << (BITS - 1)));

        let tables = scratch.take_array()?;
        for (index, table) in tables.chunks_exact_mut(TABLE_BYTES).enumerate() {
            let mut unit = [zero; COMPONENTS];
            *unit.get_mut(index)? = probe;
            let ([a, b, c], [a0, b0, c0]) = (map(unit), origin);
            let factors = [a - a0, b - b0, c - c0].map(|it| fixed(it, probe));
            let curve = curves.chunks_exact(LEVELS).nth(index).unwrap_or_default();

            for (level, entry) in table.chunks_exact_mut(ENTRY_BYTES).enumerate() {
                let level = Wrapping(curve.get(level).map_or(level as i64, |&it| it.into()));
                let terms = factors.iter().zip(constants);
                let packed = terms.rfold(Wrapping(0_i64), |packed, (factor, constant)| {
                    let term = factor * level + constant + Wrapping(1 << (BITS - FRACTION - 1));
                    (packed << LANE) + (term >> (BITS - FRACTION))
                });
                store(entry, packed.0.to_ne_bytes());
            }
            constants = [Wrapping(0); COMPONENTS];
        }
        Some(Self(tables))
    }

    /// Returns the image of a colour, clipped.
    #[inline(always)]
    pub(super) fn map(self, [a, b, c]: [u8; COMPONENTS]) -> Packed {
        let entry = |table: usize, level: u8| {
            let offset = table.wrapping_add(usize::from(level).wrapping_mul(ENTRY_BYTES));
            let bytes = self.0.get(offset..).unwrap_or_default();
            Wrapping(u64::from_ne_bytes(load(bytes)))
        };

        // Two pixels that share their chroma share the first sum.
        Packed(entry(TABLE_BYTES, b) + entry(2 * TABLE_BYTES, c) + entry(0, a)).clip()
    }
}
