// SPDX-License-Identifier: GPL-2.0

//! A frame of footage, as the caller supplies it.

use crate::{Encoding, Format, Model, Range, Size};

/// The description of a frame of footage, which is laid out as [`Layout::tight`] says.
///
/// [`Layout::tight`]: pixel::Layout::tight
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Footage {
    /// The format; see [`Self::supports`].
    pub format: &'static Format,
    /// The size, up to [`pixel::MAX_SIZE`]. It need not be a multiple of the format's step.
    pub size: Size,
    /// The encoding of a Y'CbCr format. Grey is always BT.601 luma.
    pub encoding: Encoding,
    /// The range of a Y'CbCr format. All others are full range.
    pub range: Range,
}

impl Footage {
    /// Returns whether footage can have `format`: it is not compressed, and has one memory plane.
    ///
    /// Deep samples are rounded to eight bits, and Bayer ones are interpolated.
    pub fn supports(format: &Format) -> bool {
        format.model() != Model::Compressed && format.memory_planes() == 1
    }
}

/// The bytes of a frame of footage.
///
/// User space may write to them at any time, so they cannot be lent as a slice.
pub trait Source {
    /// Fills `into` with the bytes from `offset` on, which are all within the frame.
    fn read(&mut self, offset: u32, into: &mut [u8]);
}
