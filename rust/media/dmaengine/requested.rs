// SPDX-License-Identifier: GPL-2.0

//! The client's side: a `struct dma_chan`, and the transfers that are under way on it.

use crate::{bindings, ffi};
use core::ptr::{self, NonNull};
use kernel::{
    device::{Bound, Device},
    error::to_result,
    prelude::*,
    time::{delay::fsleep, Delta},
};

/// More descriptors than a queue has under way: one for each plane of each buffer, scratch too.
const MAX_COOKIES: usize = 128;

/// How long to wait before a channel that would not stop is told again.
const RETRY: Delta = Delta::from_millis(10);

/// A channel that we have requested. Dropping it stops and releases the channel.
///
/// # Invariants
///
/// `raw` comes from `dma_request_chan`. `cookies` has that of each descriptor that is under way.
pub(super) struct Requested {
    raw: NonNull<bindings::dma_chan>,
    /// The cookies of the latest descriptors, in no order, or 0.
    cookies: [bindings::dma_cookie_t; MAX_COOKIES],
    submitted: usize,
}

// SAFETY: A channel can be used from any thread.
unsafe impl Send for Requested {}

impl Requested {
    /// # Safety
    ///
    /// `raw` must have just been returned by `dma_request_chan`.
    pub(super) unsafe fn new(raw: NonNull<bindings::dma_chan>) -> Self {
        // INVARIANT: Guaranteed by the caller.
        Self {
            raw,
            cookies: [0; MAX_COOKIES],
            submitted: 0,
        }
    }

    pub(super) fn as_raw(&self) -> *mut bindings::dma_chan {
        self.raw.as_ptr()
    }

    /// # Safety
    ///
    /// `descriptor` must have been prepared on this channel since it was last terminated, and not
    /// have been submitted. The caller vouches for what the transfer does.
    pub(super) unsafe fn submit(
        &mut self,
        descriptor: *mut bindings::dma_async_tx_descriptor,
    ) -> Result {
        // SAFETY: Guaranteed by the caller.
        let cookie = unsafe { bindings::dmaengine_submit(descriptor) };
        to_result(cookie)?;

        // INVARIANT: A channel works in order, so the cookie that is replaced has ended.
        *self
            .cookies
            .get_mut(self.submitted % MAX_COOKIES)
            .ok_or(EINVAL)? = cookie;
        self.submitted = self.submitted.wrapping_add(1);
        Ok(())
    }

    /// Lists how many bytes each unfinished descriptor has left: 0, if the provider cannot tell.
    pub(super) fn residues(&self) -> impl Iterator<Item = u32> + '_ {
        let submitted = self.cookies.iter().filter(|cookie| **cookie != 0);
        submitted.filter_map(|cookie| {
            let mut state = bindings::dma_tx_state::default();

            // SAFETY: The channel is ours, and has given out this cookie.
            match unsafe { bindings::dmaengine_tx_status(self.as_raw(), *cookie, &mut state) } {
                bindings::DMA_COMPLETE | bindings::DMA_ERROR => None,
                _ => Some(state.residue),
            }
        })
    }

    /// Cancels all transfers. When this returns, no write and no callback is under way.
    ///
    /// The memory of a channel that will not stop cannot be given back, so this waits until the
    /// channel does stop, or has no transfer left.
    pub(super) fn terminate(&mut self) {
        // SAFETY: The channel is ours.
        let stop = || to_result(unsafe { bindings::dmaengine_terminate_async(self.as_raw()) });
        if let Err(error) = stop() {
            // SAFETY: It may be called in any context, and has a lock of its own.
            if unsafe { bindings::ratelimit() } {
                pr_err!("a DMA channel would not stop ({error:?}): waiting until it does\n");
            }
            while self.residues().next().is_some() && stop().is_err() {
                fsleep(RETRY);
            }
        }
        self.cookies.fill(0);

        // PL330 cannot wait for its callbacks. They run in a tasklet, which is an RCU reader.
        //
        // SAFETY: The channel keeps its provider's structure alive, and we may sleep.
        unsafe {
            bindings::dmaengine_synchronize(self.as_raw());
            if (*(*self.as_raw()).device).device_synchronize.is_none() {
                bindings::synchronize_rcu();
            }
        }
    }

    pub(super) fn can_terminate(&self) -> bool {
        // SAFETY: The channel is ours, and keeps its provider's structure alive.
        unsafe { (*(*self.as_raw()).device).device_terminate_all.is_some() }
    }

    /// Has the driver core unbind `client` before the provider, and probe it again after it.
    pub(super) fn tie_to_provider(&self, client: &Device<Bound>) -> Result {
        // SAFETY: Both devices are valid. A managed link lives until one of them is deleted, which
        // has to wait for the probe that we are in.
        let status = unsafe {
            let provider = (*(*self.as_raw()).device).dev;
            let flags = bindings::LINK_AUTOPROBE_CONSUMER;
            let link = bindings::device_link_add(ffi::raw_device(client), provider, flags);
            if link.is_null() {
                return Err(EINVAL);
            }
            ptr::read_volatile(&raw const (*link).status)
        };
        match status {
            bindings::device_link_state_DL_STATE_CONSUMER_PROBE => Ok(()),
            // The provider began to unbind before there was a link to stop it.
            _ => Err(EPROBE_DEFER),
        }
    }
}

impl Drop for Requested {
    fn drop(&mut self) {
        if self.can_terminate() {
            self.terminate();
        }

        // SAFETY: The channel is ours, and is not used again.
        unsafe { bindings::dma_release_channel(self.as_raw()) };
    }
}
