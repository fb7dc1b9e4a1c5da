// SPDX-License-Identifier: GPL-2.0

//! Knowing when a sub-device's answers may have changed.

use kernel::{
    prelude::*,
    sync::{
        atomic::{Acquire, Atomic, Full, Relaxed},
        Arc,
    },
};

/// A number that rises whenever the sub-devices of a [`Device`](crate::Device) may have been
/// reconfigured from outside its driver.
///
/// A sub-device's lists depend on its controls, rectangles, links and signal, and V4L2 tells nobody
/// when they change. So this rises after each ioctl on a sub-device's node or on `/dev/mediaN`,
/// each one that sets a video node's controls, and each event of a sub-device but a frame start.
///
/// A driver that keeps answers reads the number first, and asks anew once it has changed.
#[derive(Clone)]
pub struct Revision(Arc<Inner>);

struct Inner {
    number: Atomic<u64>,
    /// Whether a sub-device has a node whose ioctls we do not see.
    is_untracked: Atomic<bool>,
}

impl Revision {
    pub(crate) fn new() -> Result<Self> {
        let inner = Inner {
            number: Atomic::new(0),
            is_untracked: Atomic::new(false),
        };
        Ok(Self(Arc::new(inner, GFP_KERNEL)?))
    }

    /// Returns the present number.
    pub fn get(&self) -> u64 {
        if self.0.is_untracked.load(Relaxed) {
            self.advance();
        }
        self.0.number.load(Acquire)
    }

    /// Raises the number. Call it after the change. This does not sleep.
    pub fn advance(&self) {
        self.0.number.fetch_add(1, Full);
    }

    /// Gives up counting: from now on, no two numbers are the same.
    pub(crate) fn untrack(&self) {
        self.0.is_untracked.store(true, Relaxed);
    }
}
