// SPDX-License-Identifier: GPL-2.0

//! A buffer that the driver owns.

use super::{planes, pool::Claim};
use crate::{bindings, format::Field};
use core::{mem::ManuallyDrop, ptr};
use kernel::{
    prelude::*,
    sync::atomic::{atomic_store, Relaxed},
};

/// A buffer that the driver owns, and that neither a device nor the CPU is using.
///
/// Every method that parts with the buffer consumes it, so it cannot be finished twice or used
/// afterwards. Dropping it gives it back with `V4L2_BUF_FLAG_ERROR`. No method sleeps.
///
/// It is a claim and not a pointer. When the stream ends, the queue takes the buffer back. A
/// `Buffer` that was kept then does nothing, and its methods give `ENODATA`.
#[must_use = "a dropped buffer reaches the application as an error"]
pub struct Buffer {
    pub(super) claim: Claim,
    timestamp: Option<u64>,
}

impl Buffer {
    pub(super) fn new(claim: Claim) -> Self {
        Self {
            claim,
            timestamp: None,
        }
    }

    pub(super) fn into_claim(self) -> Claim {
        // SAFETY: `self` is neither used nor dropped afterwards.
        unsafe { ptr::read(&ManuallyDrop::new(self).claim) }
    }

    /// Returns the buffer's index in its queue, which is below [`MAX_BUFFERS`](super::MAX_BUFFERS).
    pub fn index(&self) -> usize {
        self.claim.index
    }

    /// Returns a number that rises each time that this queue passes a buffer to the driver.
    pub fn serial(&self) -> u64 {
        self.claim.serial
    }

    /// Returns how many bytes of `plane` are used, or `EINVAL` if there is no such plane.
    pub fn payload(&self, plane: usize) -> Result<u32> {
        self.claim.with(|raw| {
            // SAFETY: The buffer is active, so only its owner writes to its planes.
            unsafe { Ok((*planes::get(raw.cast(), plane)?).bytesused) }
        })
    }

    /// Says how many bytes of `plane` are used. Gives `EINVAL` if it has fewer.
    ///
    /// By default, those are the bytes that `queue_setup` has asked for.
    pub fn set_payload(&mut self, plane: usize, bytes: u32) -> Result {
        // SAFETY: The buffer is active, so only its owner writes to its planes. `VIDIOC_QUERYBUF`
        // may read the length meanwhile, so it is stored in one piece.
        self.claim.with(|raw| unsafe {
            if bytes > planes::mapped_length(raw.cast(), plane)? {
                return Err(EINVAL);
            }
            let plane = planes::get(raw.cast(), plane)?;
            atomic_store(&raw mut (*plane).bytesused, bytes, Relaxed);
            Ok(())
        })
    }

    /// Says which lines the buffer holds. For video, the default is [`Field::NONE`].
    pub fn set_field(&mut self, field: Field) -> Result {
        self.claim.with(|raw| {
            // SAFETY: As in `set_payload`.
            unsafe { atomic_store(&raw mut (*raw).field, field.0, Relaxed) };
            Ok(())
        })
    }

    /// Sets the timestamp, in nanoseconds of `CLOCK_MONOTONIC`. Do it after the buffer is filled.
    ///
    /// The default is the time at which the buffer is finished.
    pub fn set_timestamp(&mut self, nanos: u64) {
        self.timestamp = Some(nanos);
    }

    /// Hands the buffer to the application, as the frame with the number `sequence`.
    pub fn finish(self, sequence: u32) {
        self.done(bindings::VB2_BUF_STATE_DONE, sequence);
    }

    /// Like [`Buffer::finish`], but marks the contents as corrupt.
    pub fn fail(self, sequence: u32) {
        self.done(bindings::VB2_BUF_STATE_ERROR, sequence);
    }

    fn done(self, state: bindings::vb2_buffer_state, sequence: u32) {
        let timestamp = self.timestamp.unwrap_or_else(now);
        self.into_claim().give_back(state, sequence, timestamp);
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.claim
            .give_back(bindings::VB2_BUF_STATE_ERROR, 0, now());
    }
}

fn now() -> u64 {
    // SAFETY: It may be called in any context but an NMI.
    unsafe { bindings::ktime_get() as u64 }
}
