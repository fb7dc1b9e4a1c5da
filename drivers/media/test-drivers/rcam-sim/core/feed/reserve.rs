// SPDX-License-Identifier: GPL-2.0

//! The memory that is set aside before a frame is taken, so that keeping the frame cannot fail.
//!
//! A frame is copied when its producer stops at the latest, and then no call is left to fail. So
//! the call that brings the frame pays, and gives `ENOMEM`. Memory that no copy uses serves the
//! next frame.

use super::frame::{Pages, UninitFrame};
use kernel::{prelude::*, sync::UniqueArc};
use media::{compat::zeroed_bytes, memory::GFP_FOR_USER};

#[derive(Default)]
pub(super) struct Reserve {
    frame: Option<UninitFrame>,
    /// All are of one length.
    copies: KVec<Pages>,
}

impl Reserve {
    /// Sees to it that there is a frame, and memory for `count` copies of `len` bytes.
    pub(super) fn fill(&mut self, count: usize, len: usize) -> Result {
        self.frame = Some(self.take_frame()?);
        self.copies.retain(|copy| copy.len() == len);
        while self.copies.len() < count {
            self.copies.push(allocate(len)?, GFP_KERNEL)?;
        }
        Ok(())
    }

    pub(super) fn take_frame(&mut self) -> Result<UninitFrame> {
        let allocate = || Ok(UniqueArc::new_uninit(GFP_KERNEL)?);
        self.frame.take().map_or_else(allocate, Ok)
    }

    /// Returns memory for a copy of `len` bytes. It is allocated only if none has been set aside.
    pub(super) fn take_copy(&mut self, len: usize) -> Result<Pages> {
        let reserved = self.copies.pop().filter(|copy| copy.len() == len);
        reserved.map_or_else(|| allocate(len), Ok)
    }
}

/// Allocates memory for a copy, which the current task is charged for.
pub(super) fn allocate(len: usize) -> Result<Pages> {
    Ok(zeroed_bytes(len, GFP_FOR_USER)?)
}
