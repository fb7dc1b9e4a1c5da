// SPDX-License-Identifier: GPL-2.0

//! The descriptors of a channel, and how far each has come.

use super::descriptor::Descriptor;
use crate::bindings::{self, dma_cookie_t};
use kernel::prelude::*;

/// The most descriptors that a channel holds, as a hardware ring would limit them.
pub(super) const CAPACITY: usize = 128;

const FIRST_COOKIE: dma_cookie_t = bindings::DMA_MIN_COOKIE as dma_cookie_t;

pub(super) type Owned = Pin<KBox<Descriptor>>;

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Prepared,
    Submitted(dma_cookie_t),
    Issued(dma_cookie_t),
    /// Terminated. It is freed later, where sleeping is allowed.
    Dead,
}

/// No method allocates or frees, so all can be called under a spinlock.
pub(super) struct Ring {
    /// Submitted descriptors are in the order of submission.
    entries: KVec<(Status, Owned)>,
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
        let entry = (Status::Prepared, descriptor);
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
            .position(|(status, descriptor)| {
                *status == Status::Prepared && descriptor.as_raw() == raw
            })
            .ok_or(EINVAL)?;
        let cookie = self.last_submitted.checked_add(1).unwrap_or(FIRST_COOKIE);
        self.last_submitted = cookie;

        let tail = self.entries.get_mut(index..).ok_or(EINVAL)?;
        tail.rotate_left(1);
        tail.last_mut().ok_or(EINVAL)?.0 = Status::Submitted(cookie);
        Ok(cookie)
    }

    pub(super) fn issue(&mut self) {
        for (status, _) in &mut self.entries {
            if let Status::Submitted(cookie) = *status {
                *status = Status::Issued(cookie);
            }
        }
    }

    /// Returns whether a descriptor waits to be written.
    pub(super) fn has_issued(&self) -> bool {
        let mut statuses = self.entries.iter().map(|(status, _)| status);
        statuses.any(|status| matches!(status, Status::Issued(_)))
    }

    /// Returns the descriptor with `cookie`, if it has not been taken for a frame.
    pub(super) fn find(&self, cookie: dma_cookie_t) -> Option<&Owned> {
        let statuses = [Status::Submitted(cookie), Status::Issued(cookie)];
        let entry = self
            .entries
            .iter()
            .find(|entry| statuses.contains(&entry.0));
        entry.map(|(_, descriptor)| descriptor)
    }

    pub(super) fn terminate(&mut self) {
        for (status, _) in &mut self.entries {
            *status = Status::Dead;
        }
    }

    /// Removes a terminated descriptor.
    pub(super) fn pop_dead(&mut self) -> Option<Owned> {
        self.pop(|status| status == Status::Dead)
    }

    /// Moves the descriptors of the next frame to `frame`, which has room for [`CAPACITY`].
    ///
    /// Returns the cookie of the last one, or `None` if no whole frame has been issued.
    pub(super) fn take_frame(&mut self, frame: &mut KVec<Owned>) -> Option<dma_cookie_t> {
        let cookie = self
            .entries
            .iter()
            .find_map(|(status, descriptor)| match status {
                Status::Issued(cookie) if descriptor.ends_frame => Some(*cookie),
                _ => None,
            })?;
        while !frame.last().is_some_and(|descriptor| descriptor.ends_frame) {
            let descriptor = self.pop(|status| matches!(status, Status::Issued(_)))?;
            frame.push_within_capacity(descriptor).ok()?;
        }
        Some(cookie)
    }

    fn pop(&mut self, wanted: impl Fn(Status) -> bool) -> Option<Owned> {
        let index = self
            .entries
            .iter()
            .position(|(status, _)| wanted(*status))?;
        self.entries
            .remove(index)
            .ok()
            .map(|(_, descriptor)| descriptor)
    }
}
