// SPDX-License-Identifier: GPL-2.0

//! From the blocks of one component to bits.
//!
//! A test picture has few blocks that need a whole transform. Most equal the one before, and are
//! written from memory. Of the others, most are flat or have equal rows.

use super::{
    block::{Kind, Lines, BLOCK},
    dct::{self, Value},
    huffman::{Codes, Spec, END_OF_BLOCK, SIXTEEN_ZEROS},
    quantization::{Reciprocals, ZIGZAG},
    stream::{Bits, Stream},
};
use crate::scratch::{load, store, Scratch};
use core::mem;

const BITS_BYTES: usize = size_of::<Bits>();

/// The places of the AC coefficients of the first row, each with the number of others that the file
/// has between it and the one before.
const FIRST_ROW: [(usize, u8); 7] = [(1, 0), (2, 3), (3, 0), (4, 7), (5, 0), (6, 11), (7, 0)];

/// The encoder of one component.
pub(super) struct Coder<'a> {
    reciprocals: Reciprocals<'a>,
    dc_codes: Codes<'a>,
    ac_codes: Codes<'a>,
    /// The [`Bits`] of the last block's AC coefficients. Each stands for at least one.
    ac: &'a mut [u8; BLOCK * BITS_BYTES],
    /// The number of those.
    tokens: u8,
    /// Its DC coefficient, in steps.
    dc: i32,
    /// The DC coefficient that was written last.
    predicted: i32,
}

impl<'a> Coder<'a> {
    /// The number of scratch bytes that [`Self::new`] takes.
    pub(super) const SCRATCH_LEN: usize =
        Reciprocals::SCRATCH_LEN + 2 * Codes::SCRATCH_LEN + BLOCK * BITS_BYTES;

    /// Makes a coder for the start of a frame, unless `scratch` is too short.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(super) fn new(kind: Kind, scratch: &mut Scratch<'a>) -> Option<Self> {
        let [dc, ac] = Spec::of(kind);

        Some(Self {
            reciprocals: Reciprocals::new(kind, scratch)?,
            dc_codes: Codes::new(dc, scratch)?,
            ac_codes: Codes::new(ac, scratch)?,
            ac: scratch.take_array()?,
            tokens: 0,
            dc: 0,
            predicted: 0,
        })
    }

    /// Forgets the DC coefficient, as a decoder does at a restart marker.
    pub(super) fn restart(&mut self) {
        self.predicted = 0;
    }

    /// Returns whether the last block has nothing but a mean.
    pub(super) fn is_flat(&self) -> bool {
        self.tokens == 1
    }

    /// Returns the bits of a flat block that equals the one before.
    pub(super) fn flat_bits(&self) -> Bits {
        let end = self.ac_codes.symbol(END_OF_BLOCK);

        self.dc_codes.value(0, 0).join(end)
    }

    /// Writes the last block, or only its mean unless it may be `detailed`.
    pub(super) fn write(&mut self, detailed: bool, stream: &mut Stream<'_>) {
        let predicted = mem::replace(&mut self.predicted, self.dc);

        stream.put_bits(self.dc_codes.value(0, self.dc.wrapping_sub(predicted)));
        if detailed {
            for token in self.ac.chunks_exact(BITS_BYTES).take(self.tokens.into()) {
                stream.put_bits(Bits(u32::from_ne_bytes(load(token))));
            }
        } else {
            stream.put_bits(self.ac_codes.symbol(END_OF_BLOCK));
        }
    }

    /// Makes `block` the last block.
    #[inline(never)] // Keeps the coefficients out of the stack frame of the caller.
    pub(super) fn analyse(&mut self, block: &Lines) {
        let [top, ..] = *block;
        let is_striped = block.iter().all(|&line| line == top);

        self.tokens = 0;
        if is_striped && top == top.rotate_left(8) {
            self.dc = self.reciprocals.quantize(0, dct::of_flat(top as u8).0);
            return self.push(self.ac_codes.symbol(END_OF_BLOCK));
        }

        let mut zeros = 0_u8;
        let mean = if is_striped {
            let row = dct::of_stripes(top.to_le_bytes());
            for (place, between) in FIRST_ROW {
                zeros = self.add(&row, place, zeros.wrapping_add(between));
            }
            row[0]
        } else {
            let rows = dct::of_block(block);
            for &place in &ZIGZAG[1..] {
                zeros = self.add(rows.as_flattened(), usize::from(place) % BLOCK, zeros);
            }
            rows[0][0]
        };
        if is_striped || zeros != 0 {
            self.push(self.ac_codes.symbol(END_OF_BLOCK));
        }
        self.dc = self.reciprocals.quantize(0, mean.0);
    }

    /// Adds the coefficient at `place` after a run of `zeros`, and returns the run after it.
    #[inline(always)]
    fn add(&mut self, coefficients: &[Value], place: usize, zeros: u8) -> u8 {
        let coefficient = coefficients.get(place).map_or(0, |c| c.0);
        let steps = self.reciprocals.quantize(place, coefficient);
        if steps == 0 {
            return zeros.wrapping_add(1);
        }

        for _ in 0..zeros / 16 {
            self.push(self.ac_codes.symbol(SIXTEEN_ZEROS));
        }
        self.push(self.ac_codes.value(zeros % 16, steps));
        0
    }

    fn push(&mut self, bits: Bits) {
        let offset = usize::from(self.tokens).wrapping_mul(BITS_BYTES);
        let slot = self.ac.get_mut(offset..).unwrap_or_default();

        store(slot, bits.0.to_ne_bytes());
        self.tokens = self.tokens.wrapping_add(1);
    }
}
