// SPDX-License-Identifier: GPL-2.0

//! The events that a sensor sends.

use crate::{bindings, event, lock};
use core::ptr::NonNull;
use kernel::{prelude::*, sync::Arc};
use media_base::compat::SpinLockIrq;

/// A sub-device that streams.
///
/// # Invariants
///
/// It is registered with a V4L2 device, and so keeps that and its node.
struct Streaming(NonNull<bindings::v4l2_subdev>);

// SAFETY: A sub-device can send events from any thread.
unsafe impl Send for Streaming {}

/// A sensor's way to announce frames. It works only while the sensor streams.
pub struct Events(Arc<SpinLockIrq<Option<Streaming>>>);

impl Events {
    pub(super) fn new() -> Result<Self> {
        let streaming = lock::new!(SpinLockIrq, None, c"media::subdev::Events");
        Arc::pin_init(streaming, GFP_KERNEL).map(Self)
    }

    /// Records that `sd` streams, and returns a handle for its driver.
    ///
    /// # Safety
    ///
    /// `sd` must stay registered with a V4L2 device until [`Events::end`].
    pub(super) unsafe fn begin(&self, sd: *mut bindings::v4l2_subdev) -> Self {
        // INVARIANT: Guaranteed by the caller.
        *self.0.lock() = NonNull::new(sd).map(Streaming);
        Self(self.0.clone())
    }

    pub(super) fn end(&self) {
        *self.0.lock() = None;
    }

    pub(super) fn is_streaming(&self) -> bool {
        self.0.lock().is_some()
    }

    /// Announces the start of a frame, to applications and to the capture driver.
    ///
    /// This does not sleep.
    pub fn frame_start(&self, sequence: u32) {
        if let Some(Streaming(sd)) = &*self.0.lock() {
            let event = event::frame_sync(sequence);

            // SAFETY: By the invariant of `Streaming`, which lasts while we have the lock.
            unsafe { bindings::v4l2_subdev_notify_event(sd.as_ptr(), &event) };
        }
    }
}
