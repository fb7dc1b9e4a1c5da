// SPDX-License-Identifier: GPL-2.0

//! The padding of GStreamer's `v4l2sink`, which is the only one that a feed knows.
//!
//! That producer asks for rows of whole words. In version 1.26 it writes its own layout whatever
//! it is granted, and for some planar formats and sizes no `bytesperline` describes that.

use kernel::{alloc::flags::GFP_KERNEL_ACCOUNT, prelude::*};
use media::{
    compat::zeroed_bytes,
    memory::Shared,
    pixel::{Format, Layout, Size},
};

/// How far from the end of a padded frame its last sample lies at most.
const TAIL: usize = 4;

/// How the frames of a producer are padded.
#[derive(Clone, Copy)]
pub(super) enum Padding {
    None,
    /// The producer has been granted this layout.
    Granted(Layout),
    /// It has been granted no padding, and may write this layout all the same.
    Possible(Layout),
}

impl Padding {
    /// Answers a request for `stride`.
    pub(super) fn new(format: &Format, size: Size, stride: u32) -> Self {
        let padded = Layout::word_aligned(format, size).filter(|padded| {
            padded.memory_stride(0) == stride && Layout::tight(format, size) != Some(*padded)
        });
        match padded {
            None => Self::None,
            Some(padded) if format.color_planes() == 1 => Self::Granted(padded),
            Some(padded) if Layout::new(format, size, [stride, 0, 0]) == Some(padded) => {
                Self::Granted(padded)
            }
            Some(padded) => Self::Possible(padded),
        }
    }

    /// Returns how long a padded frame is, or 0.
    pub(super) fn frame_len(&self) -> u32 {
        match self {
            Self::None => 0,
            Self::Granted(padded) | Self::Possible(padded) => padded.memory_bytes(0),
        }
    }

    /// Copies the frame in `bytes` to the layout `tight`, unless it has that one.
    pub(super) fn remove(&self, bytes: Shared<'_>, tight: &Layout) -> Result<Option<KVVec<u8>>> {
        let padded = match self {
            Self::Granted(padded) => padded,
            Self::Possible(padded) if reaches_end(bytes, padded, tight) => padded,
            _ => return Ok(None),
        };
        let mut copy = zeroed_bytes(tight.memory_bytes(0) as usize, GFP_KERNEL_ACCOUNT)?;
        for (from, to) in padded.planes().iter().zip(tight.planes()) {
            let plane = copy.get_mut(to.offset as usize..).ok_or(EINVAL)?;
            let rows = plane.chunks_exact_mut(to.row_bytes.max(1) as usize);
            for (y, row) in (0..to.rows as usize).zip(rows) {
                bytes.read(from.offset as usize + y * from.stride as usize, row)?;
            }
        }
        Ok(Some(copy))
    }
}

/// Returns whether there is a sample at the end of `padded`, beyond that of `tight`.
///
/// A new buffer is zeroed, and that sample is chroma, which is far from zero in any real colour.
fn reaches_end(bytes: Shared<'_>, padded: &Layout, tight: &Layout) -> bool {
    let end = padded.memory_bytes(0) as usize;
    let start = end.saturating_sub(TAIL).max(tight.memory_bytes(0) as usize);
    let mut tail = [0; TAIL];
    let beyond = tail
        .get_mut(..end.saturating_sub(start))
        .unwrap_or_default();
    bytes.read(start, beyond).is_ok() && tail != [0; TAIL]
}
