// SPDX-License-Identifier: GPL-2.0

//! A `struct dma_chan`, and the transfers that are under way on it.

use crate::{bindings, ffi, Descriptor};
use core::ptr::{self, NonNull};
use kernel::{
    device::{Bound, Device},
    error::{from_err_ptr, to_result},
    prelude::*,
    sync::aref::ARef,
    time::{delay::fsleep, Delta},
};
use media_base::compat::internal::has_prep_slave_sg;

/// How many of the latest descriptors are kept track of. No more may be under way.
const MAX_COOKIES: usize = 128;

/// How long to wait before a channel that would not stop is told again.
const RETRY: Delta = Delta::from_millis(10);

/// What a provider says of a channel. A mask of 0 says nothing.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SlaveCaps {
    /// The channel is not known to lack `DMA_DEV_TO_MEM`.
    pub dev_to_mem: bool,
    /// Bit N is set if the channel can read words of N bytes.
    pub src_addr_widths: u32,
    /// The most entries that it serves without software's help, or 0 for any number.
    pub max_sg_burst: u32,
    /// The most bytes in one entry.
    pub max_seg_size: u32,
    /// It has [`Chan::prep_slave_sg`].
    pub slave_sg: bool,
    /// It has [`Chan::prep_interleaved_dma`], whatever its capability mask says.
    pub interleaved: bool,
    /// It can be terminated.
    pub terminate: bool,
}

/// The source side of a `struct dma_slave_config`.
#[derive(Clone, Copy, Debug)]
pub struct SlaveConfig<'a> {
    /// The register to read, as the DMA controller sees it.
    pub src_addr: u64,
    /// The bytes in one word.
    pub src_addr_width: u32,
    /// The most words in one burst.
    pub src_maxburst: u32,
    /// What only this provider understands, or nothing.
    pub peripheral_config: &'a [u32],
}

/// A channel that we have requested. Dropping it stops and releases the channel.
///
/// # Invariants
///
/// `raw` comes from `dma_request_chan`. `cookies` has that of each descriptor that is under way.
pub struct Chan {
    raw: NonNull<bindings::dma_chan>,
    /// The cookies of the latest descriptors, in no order, or 0.
    cookies: [bindings::dma_cookie_t; MAX_COOKIES],
    submitted: usize,
}

// SAFETY: A channel can be used from any thread.
unsafe impl Send for Chan {}

impl Chan {
    /// Requests the channel that `client` knows as `name`.
    ///
    /// # Safety
    ///
    /// The result must be dropped before its provider has been unbound. It is enough to call
    /// [`Chan::link_to_provider`], and to drop it while `client` unbinds.
    pub unsafe fn request(client: &Device<Bound>, name: &CStr) -> Result<Self> {
        // SAFETY: Both arguments are valid for the call.
        let raw =
            unsafe { bindings::dma_request_chan(ffi::raw_device(client), name.as_char_ptr()) };

        // INVARIANT: It has just been requested.
        Ok(Self {
            raw: NonNull::new(from_err_ptr(raw)?).ok_or(ENODEV)?,
            cookies: [0; MAX_COOKIES],
            submitted: 0,
        })
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::dma_chan {
        self.raw.as_ptr()
    }

    /// Returns the device that memory has to be mapped for.
    pub fn dma_device(&self) -> ARef<Device> {
        // SAFETY: The channel is ours, so that device is valid.
        unsafe { Device::get_device(bindings::dmaengine_get_dma_device(self.as_raw())) }
    }

    /// Returns whether the firmware says that the provider is a `compatible`.
    pub fn provider_is_compatible(&self, compatible: &CStr) -> bool {
        // SAFETY: The channel is ours, and keeps its provider alive.
        unsafe {
            bindings::device_is_compatible((*(*self.as_raw()).device).dev, compatible.as_char_ptr())
        }
    }

    /// Returns whether the provider's firmware node has the property `name`.
    pub fn provider_has_property(&self, name: &CStr) -> bool {
        // SAFETY: The channel is ours, and keeps its provider alive.
        let provider: &Device = unsafe { Device::from_raw((*(*self.as_raw()).device).dev) };
        provider
            .fwnode()
            .is_some_and(|node| node.property_present(name))
    }

    /// Asks the provider what the channel can do.
    pub fn slave_caps(&self) -> SlaveCaps {
        let mut caps = bindings::dma_slave_caps::default();

        // SAFETY: The channel is ours, and keeps its provider alive. The operations do not change.
        unsafe {
            // A provider that cannot tell leaves zeroes.
            bindings::dma_get_slave_caps(self.as_raw(), &mut caps);

            let provider = (*self.as_raw()).device;
            SlaveCaps {
                dev_to_mem: caps.directions == 0
                    || caps.directions & (1 << bindings::DMA_DEV_TO_MEM) != 0,
                src_addr_widths: caps.src_addr_widths,
                max_sg_burst: caps.max_sg_burst,
                max_seg_size: bindings::dma_get_max_seg_size(ffi::raw_device(&self.dma_device())),
                slave_sg: has_prep_slave_sg(provider),
                interleaved: (*provider).device_prep_interleaved_dma.is_some(),
                terminate: (*provider).device_terminate_all.is_some(),
            }
        }
    }

    /// Sets the channel up. Gives `ENOSYS` if the provider has nothing to set.
    ///
    /// # Safety
    ///
    /// The channel must be allowed to read `src_addr`, and `peripheral_config` must be what the
    /// provider expects.
    pub unsafe fn slave_config(&self, config: &SlaveConfig<'_>) -> Result {
        let mut raw = bindings::dma_slave_config {
            direction: bindings::DMA_DEV_TO_MEM,
            src_addr: config.src_addr,
            src_addr_width: config.src_addr_width,
            src_maxburst: config.src_maxburst,
            ..Default::default()
        };
        if !config.peripheral_config.is_empty() {
            raw.peripheral_config = config.peripheral_config.as_ptr().cast_mut().cast();
            raw.peripheral_size = size_of_val(config.peripheral_config);
        }

        // SAFETY: The channel is ours, and `raw` is valid for the call, which only reads it.
        to_result(unsafe { bindings::dmaengine_slave_config(self.as_raw(), &mut raw) })
    }

    /// Starts the transfers that have been submitted. A callback may run before this returns.
    pub fn issue_pending(&self) {
        // SAFETY: The channel is ours.
        unsafe { bindings::dma_async_issue_pending(self.as_raw()) };
    }

    /// Adds a transfer to those that wait.
    ///
    /// # Safety
    ///
    /// `descriptor` must have been prepared on this channel since it was last terminated. Its
    /// memory must stay mapped for the channel until the transfer has ended or been terminated.
    pub unsafe fn submit(&mut self, descriptor: Descriptor) -> Result {
        // SAFETY: Guaranteed by the caller.
        let cookie = unsafe { bindings::dmaengine_submit(descriptor.into_raw()) };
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
    pub fn residues(&self) -> impl Iterator<Item = u32> + '_ {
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
    pub fn terminate_sync(&mut self) {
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

    /// Has the driver core unbind `client` before the provider, and probe it again after it.
    ///
    /// The provider then also has power whenever `client` has.
    pub fn link_to_provider(&self, client: &Device<Bound>) -> Result {
        // SAFETY: Both devices are valid. A managed link lives until one of them is deleted, which
        // has to wait for the probe that we are in.
        let status = unsafe {
            let provider = (*(*self.as_raw()).device).dev;
            let flags = bindings::LINK_AUTOPROBE_CONSUMER | bindings::LINK_PM_RUNTIME;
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

impl Drop for Chan {
    fn drop(&mut self) {
        if self.slave_caps().terminate {
            self.terminate_sync();
        }

        // SAFETY: The channel is ours, and is not used again.
        unsafe { bindings::dma_release_channel(self.as_raw()) };
    }
}
