// SPDX-License-Identifier: GPL-2.0

//! Knowing when a sub-device's answers may have changed.

use kernel::{
    prelude::*,
    sync::{
        atomic::{Acquire, Atomic, Full},
        Arc,
    },
};

/// A number that rises when the sub-devices of a [`Device`](crate::Device) may have been
/// reconfigured from outside its driver.
///
/// A sub-device's lists depend on its controls, rectangles and links, and V4L2 tells nobody when
/// they change. So this rises with each ioctl on a sub-device's node or on `/dev/mediaN`, each one
/// that sets or tries a video node's controls, and each event of a sub-device but a frame start.
/// If a sub-device has a node whose ioctls we do not see, it rises at every look.
///
/// A driver that keeps answers reads the number first, and asks anew once it has changed.
#[derive(Clone)]
pub struct Revision(Arc<Inner>);

struct Inner {
    number: Atomic<u64>,
    /// How many changes have begun and not ended.
    changing: Atomic<u32>,
}

impl Revision {
    pub(crate) fn new() -> Result<Self> {
        let inner = Inner {
            number: Atomic::new(0),
            changing: Atomic::new(0),
        };
        Ok(Self(Arc::new(inner, GFP_KERNEL)?))
    }

    /// Returns the present number.
    pub fn get(&self) -> u64 {
        if self.0.changing.load(Acquire) > 0 {
            self.advance();
        }
        self.0.number.load(Acquire)
    }

    /// Raises the number. Call it after the change. This does not sleep.
    pub fn advance(&self) {
        self.0.number.fetch_add(1, Full);
    }

    /// Begins a change. Until it ends, no two looks give the same number: an application can learn
    /// of the change, by a control's event, before the call that makes it has returned.
    pub(crate) fn begin_change(&self) {
        self.0.changing.fetch_add(1, Full);
    }

    /// Begins a change, runs `change`, and then raises the number and ends the change.
    pub(crate) fn during<R>(&self, change: impl FnOnce() -> R) -> R {
        self.begin_change();
        let result = change();
        self.advance();
        self.0.changing.fetch_sub(1, Full);
        result
    }
}
