// SPDX-License-Identifier: GPL-2.0

//! From the blocks of one component to bits.
//!
//! A test picture has few blocks that need a whole transform. Most equal the one before, and are
//! written from memory. Of the others, most are flat or have equal rows.

use super::{
    dct::{self, Coefficients},
    huffman::{Codes, Spec, END_OF_BLOCK, SIXTEEN_ZEROS},
    quantization::{Reciprocals, ZIGZAG},
    stream::{Bits, Stream},
    Kind, BLOCK, SIDE,
};
use crate::scratch::{load, store, Scratch};

const BITS_BYTES: usize = size_of::<Bits>();

/// The places of the AC coefficients of the first row, each with the number of others that the file
/// has between it and the one before.
const FIRST_ROW: [(usize, u8); 7] = [(1, 0), (2, 3), (3, 0), (4, 7), (5, 0), (6, 11), (7, 0)];

/// The encoder of one component.
pub(super) struct Coder<'a> {
    reciprocals: Reciprocals<'a>,
    dc_codes: Codes<'a>,
    ac_codes: Codes<'a>,
    /// The samples of the last block, if `tokens` is not 0.
    block: &'a mut [u8; BLOCK],
    /// The [`Bits`] of its AC coefficients. Each stands for at least one.
    ac: &'a mut [u8; BLOCK * BITS_BYTES],
    /// The number of those.
    tokens: u8,
    /// Its DC coefficient, in steps.
    dc: i32,
}

impl<'a> Coder<'a> {
    /// The number of scratch bytes that [`Self::new`] takes.
    pub(super) const SCRATCH_LEN: usize =
        Reciprocals::SCRATCH_LEN + 2 * Codes::SCRATCH_LEN + BLOCK + BLOCK * BITS_BYTES;

    /// Makes a coder for the start of a frame, unless `scratch` is too short.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(super) fn new(kind: Kind, scratch: &mut Scratch<'a>) -> Option<Self> {
        let [dc, ac] = Spec::of(kind);

        Some(Self {
            reciprocals: Reciprocals::new(kind, scratch)?,
            dc_codes: Codes::new(dc, scratch)?,
            ac_codes: Codes::new(ac, scratch)?,
            block: scratch.take_array()?,
            ac: scratch.take_array()?,
            tokens: 0,
            dc: 0,
        })
    }

    /// Writes the next block, or only its mean unless it may be `detailed`.
    pub(super) fn encode(&mut self, block: &[u8; BLOCK], detailed: bool, stream: &mut Stream<'_>) {
        let predicted = self.dc;
        if self.tokens == 0 || !are_equal(block, self.block) {
            self.analyse(block);
        }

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
    fn analyse(&mut self, block: &[u8; BLOCK]) {
        let top = line(block);
        let is_striped = block.chunks_exact(SIDE).all(|row| line(row) == top);

        *self.block = *block;
        self.tokens = 0;
        if is_striped && top == top.rotate_left(8) {
            self.dc = self.reciprocals.quantize(0, dct::of_flat(block[0]).0);
            return self.push(self.ac_codes.symbol(END_OF_BLOCK));
        }

        let mut coefficients = Coefficients::default();
        let mut zeros = 0_u8;
        if is_striped {
            dct::of_stripes(load(block), &mut coefficients);
            for (place, between) in FIRST_ROW {
                zeros = self.add(&coefficients, place, zeros.wrapping_add(between));
            }
        } else {
            dct::of_block(block, &mut coefficients);
            for &place in &ZIGZAG[1..] {
                zeros = self.add(&coefficients, usize::from(place) % BLOCK, zeros);
            }
        }
        if is_striped || zeros != 0 {
            self.push(self.ac_codes.symbol(END_OF_BLOCK));
        }
        self.dc = self.reciprocals.quantize(0, coefficients[0][0].0);
    }

    /// Adds the coefficient at `place` after a run of `zeros`, and returns the run after it.
    #[inline(always)]
    fn add(&mut self, coefficients: &Coefficients, place: usize, zeros: u8) -> u8 {
        let coefficient = coefficients.as_flattened().get(place).map_or(0, |c| c.0);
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

/// Compares by lines, where `==` would call `memcmp()`.
fn are_equal(a: &[u8; BLOCK], b: &[u8; BLOCK]) -> bool {
    let mut differences = 0;

    for (a, b) in a.chunks_exact(SIDE).zip(b.chunks_exact(SIDE)) {
        differences |= line(a) ^ line(b);
    }
    differences == 0
}

/// Returns the first line of `samples`.
fn line(samples: &[u8]) -> u64 {
    u64::from_ne_bytes(load(samples))
}
