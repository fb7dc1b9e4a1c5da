// SPDX-License-Identifier: GPL-2.0

//! A row as runs of equal blocks.
//!
//! A sink that knows the runs can keep a block in registers, and store it again and again. That
//! takes half the memory accesses of a copy. Storing a run in several lines at once is slower.

use crate::scratch::load;
use core::{array, iter};

const WORD_BYTES: usize = size_of::<u64>();

/// Words in the byte order of the machine. Pixels of one to four bytes fill them evenly.
pub type Block = [u64; 6];

const BLOCK_BYTES: usize = size_of::<Block>();

/// A row whose runs have fewer blocks than this, on average, is quicker to copy.
const MIN_MEAN_LENGTH: usize = 3;

/// The bytes of a row, and where they repeat.
#[derive(Clone, Copy)]
pub struct Runs<'a> {
    bytes: &'a [u8],
    /// For each block, how many equal ones begin there.
    lengths: &'a [u8],
}

impl<'a> Runs<'a> {
    /// Returns the number of lengths that a row of `len` bytes has.
    pub(crate) const fn lengths_len(len: usize) -> usize {
        len / BLOCK_BYTES
    }

    /// Works out the `lengths` of `bytes`, and returns whether the runs are long enough to pay.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(crate) fn measure(bytes: &[u8], lengths: &mut [u8]) -> bool {
        let (mut next, mut run, mut runs) = (Block::default(), 0_u8, 0_usize);

        for (bytes, length) in iter::zip(bytes.chunks_exact(BLOCK_BYTES), lengths).rev() {
            let this = block(bytes);
            // `==` would call `memcmp()`, which goes byte by byte in the kernel.
            let difference = iter::zip(this, next).fold(0, |bits, (a, b)| bits | (a ^ b));
            run = if difference == 0 {
                run.saturating_add(1)
            } else {
                runs = runs.saturating_add(1);
                1
            };
            (next, *length) = (this, run);
        }
        runs <= Self::lengths_len(bytes.len()) / MIN_MEAN_LENGTH
    }

    /// `lengths` must be what [`Self::measure`] has made of `bytes`.
    pub(crate) fn new(bytes: &'a [u8], lengths: &'a [u8]) -> Self {
        Self { bytes, lengths }
    }

    /// Returns the whole row.
    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    /// Returns each block with how often it comes. They cover all but the last few bytes.
    #[inline]
    pub fn blocks(self) -> impl Iterator<Item = (Block, usize)> + 'a {
        let (mut bytes, mut lengths) = (self.bytes, self.lengths);

        iter::from_fn(move || {
            let length = usize::from(*lengths.first()?);
            let (run, rest) = bytes.split_at_checked(length.wrapping_mul(BLOCK_BYTES))?;
            (bytes, lengths) = (rest, lengths.get(length..)?);
            Some((block(run.first_chunk::<BLOCK_BYTES>()?), length))
        })
    }
}

#[inline(always)]
fn block(bytes: &[u8]) -> Block {
    let word = |index: usize| bytes.get(index.wrapping_mul(WORD_BYTES)..);

    array::from_fn(|index| u64::from_ne_bytes(load(word(index).unwrap_or_default())))
}
