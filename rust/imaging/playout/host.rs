// SPDX-License-Identifier: GPL-2.0

//! The frames and the memory that the owner of a feed supplies.

use core::ops::DerefMut;

/// Whether a frame can be shown without those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    /// It is uncompressed, or JPEG.
    Whole,
    /// A decoder can start here.
    Key,
    /// A decoder needs all frames since the last key frame.
    Delta,
}

/// A counted reference to a frame. Dropping the last one gives the producer its buffer back.
pub trait Frame: Clone {
    /// Returns how the frame depends on others. All of one stream are [`Coding::Whole`], or none.
    fn coding(&self) -> Coding;

    /// Returns the bytes of memory that a copy of the frame takes.
    fn memory(&self) -> u64;

    /// Returns whether the frame still has the producer's buffer.
    fn is_borrowed(&self) -> bool;

    /// Gives the producer its buffer back, if the frame has been copied already.
    fn release_if_copied(&self);
}

/// What a [`Playout`](super::Playout) needs from its surroundings.
pub trait Host {
    /// The frames of the feed.
    type Frame: Frame;

    /// An array on the heap.
    type Table<T>: DerefMut<Target = [Option<T>]>;

    /// Allocates `len` empty places, if there is memory.
    fn table<T>(len: usize) -> Option<Self::Table<T>>;
}
