// SPDX-License-Identifier: GPL-2.0

//! Working memory that the caller lends.
//!
//! It has any alignment, so numbers are kept in it as bytes.

use core::mem;

/// The part of the scratch memory that is still free.
pub(crate) struct Scratch<'a>(pub(crate) &'a mut [u8]);

impl<'a> Scratch<'a> {
    /// Takes `len` bytes of unspecified contents, if there are so many.
    pub(crate) fn take(&mut self, len: usize) -> Option<&'a mut [u8]> {
        let (taken, rest) = mem::take(&mut self.0).split_at_mut_checked(len)?;
        self.0 = rest;
        Some(taken)
    }

    /// Like [`Self::take`], for a length that the compiler can use to drop bounds checks.
    pub(crate) fn take_array<const N: usize>(&mut self) -> Option<&'a mut [u8; N]> {
        self.take(N)?.first_chunk_mut()
    }
}

/// Returns the first `N` of `bytes`, or zeros if there are fewer.
#[inline(always)]
pub(crate) fn load<const N: usize>(bytes: &[u8]) -> [u8; N] {
    bytes.first_chunk().copied().unwrap_or([0; N])
}

/// Overwrites the first `N` of `bytes`, if there are so many.
#[inline(always)]
pub(crate) fn store<const N: usize>(bytes: &mut [u8], value: [u8; N]) {
    if let Some(chunk) = bytes.first_chunk_mut() {
        *chunk = value;
    }
}

/// Copies as many bytes as both slices have.
pub(crate) fn copy(to: &mut [u8], from: &[u8]) {
    let len = to.len().min(from.len());

    if let (Some(to), Some(from)) = (to.get_mut(..len), from.get(..len)) {
        to.copy_from_slice(from);
    }
}
