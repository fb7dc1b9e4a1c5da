// SPDX-License-Identifier: GPL-2.0

//! The provider's side: the descriptors of a channel, and how far each has come.

use super::descriptor::Descriptor;
use crate::bindings::{self, dma_cookie_t};
use kernel::prelude::*;

/// The most descriptors that a channel holds, as a hardware ring would limit them.
pub(super) const CAPACITY: usize = 128;

const FIRST_COOKIE: dma_cookie_t = bindings::DMA_MIN_COOKIE as dma_cookie_t;

pub(super) type Owned = Pin<KBox<Descriptor>>;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Prepared,
    Submitted(dma_cookie_t),
    Issued(dma_cookie_t),
    /// Terminated. It is freed later, where sleeping is allowed.
    Dead,
}

/// No method allocates or frees, so all can be called under a spinlock.
pub(super) struct Ring {
    /// Submitted descriptors are in the order of submission.
    entries: KVec<(Stage, Owned)>,
    pub(super) last_submitted: dma_cookie_t,
    pub(super) last_completed: dma_cookie_t,
}

impl Ring {
    pub(super) fn new(capacity: usize) -> Result<Self> {
        Ok(Self {
            entries: KVec::with_capacity(capacity, GFP_KERNEL)?,
            last_submitted: FIRST_COOKIE,
            last_completed: FIRST_COOKIE,
        })
    }

    /// Adds a new descriptor, or returns it if the ring is full.
    pub(super) fn add(&mut self, descriptor: Owned) -> Result<(), Owned> {
        let entry = (Stage::Prepared, descriptor);
        self.entries
            .push_within_capacity(entry)
            .map_err(|refused| refused.0 .1)
    }

    /// Gives a prepared descriptor its cookie, and its place at the end of the line.
    pub(super) fn submit(
        &mut self,
        raw: *mut bindings::dma_async_tx_descriptor,
    ) -> Result<dma_cookie_t> {
        let index = self
            .entries
            .iter()
            .position(|(stage, descriptor)| *stage == Stage::Prepared && descriptor.as_raw() == raw)
            .ok_or(EINVAL)?;
        let cookie = self.last_submitted.checked_add(1).unwrap_or(FIRST_COOKIE);
        self.last_submitted = cookie;

        let tail = self.entries.get_mut(index..).ok_or(EINVAL)?;
        tail.rotate_left(1);
        tail.last_mut().ok_or(EINVAL)?.0 = Stage::Submitted(cookie);
        Ok(cookie)
    }

    pub(super) fn issue(&mut self) {
        for (stage, _) in &mut self.entries {
            if let Stage::Submitted(cookie) = *stage {
                *stage = Stage::Issued(cookie);
            }
        }
    }

    /// Returns whether a descriptor waits to be written.
    pub(super) fn has_issued(&self) -> bool {
        let mut stages = self.entries.iter().map(|(stage, _)| stage);
        stages.any(|stage| matches!(stage, Stage::Issued(_)))
    }

    /// Returns the descriptor with `cookie`, if it has not been taken for a frame.
    pub(super) fn find(&self, cookie: dma_cookie_t) -> Option<&Owned> {
        let stages = [Stage::Submitted(cookie), Stage::Issued(cookie)];
        let entry = self.entries.iter().find(|entry| stages.contains(&entry.0));
        entry.map(|(_, descriptor)| descriptor)
    }

    pub(super) fn terminate(&mut self) {
        for (stage, _) in &mut self.entries {
            *stage = Stage::Dead;
        }
    }

    /// Removes a terminated descriptor.
    pub(super) fn pop_dead(&mut self) -> Option<Owned> {
        self.pop(|stage| stage == Stage::Dead)
    }

    /// Moves the descriptors of the next frame to `frame`, which has room for [`CAPACITY`].
    ///
    /// Returns the cookie of the last one, or `None` if no whole frame has been issued.
    pub(super) fn take_frame(&mut self, frame: &mut KVec<Owned>) -> Option<dma_cookie_t> {
        let cookie = self
            .entries
            .iter()
            .find_map(|(stage, descriptor)| match stage {
                Stage::Issued(cookie) if descriptor.ends_frame => Some(*cookie),
                _ => None,
            })?;
        while !frame.last().is_some_and(|descriptor| descriptor.ends_frame) {
            let descriptor = self.pop(|stage| matches!(stage, Stage::Issued(_)))?;
            frame.push_within_capacity(descriptor).ok()?;
        }
        Some(cookie)
    }

    fn pop(&mut self, wanted: impl Fn(Stage) -> bool) -> Option<Owned> {
        let index = self.entries.iter().position(|(stage, _)| wanted(*stage))?;
        self.entries
            .remove(index)
            .ok()
            .map(|(_, descriptor)| descriptor)
    }
}
