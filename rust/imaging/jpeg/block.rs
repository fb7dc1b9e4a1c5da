// SPDX-License-Identifier: GPL-2.0

//! The square of samples that is transformed and coded as one.

/// The number of samples along each side of a block.
pub(super) const SIDE: usize = 8;

/// The number of samples in a block.
pub(super) const BLOCK: usize = SIDE * SIDE;

/// The samples of a block, with a word for each line and the first column in its lowest byte.
pub(super) type Lines = [u64; SIDE];

/// What a block holds, which selects one of the two sets of tables.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Luma = 0,
    Chroma = 1,
}
