// SPDX-License-Identifier: GPL-2.0

//! The client's side: a channel from a device to memory.

use super::{
    fifo::Fifo,
    transfer::{Partial, Prepared, Transfer},
    Capabilities, FifoProperties, Limits,
};
use crate::{bindings, ffi};
use core::ptr::{self, NonNull};
use kernel::{
    device::{Bound, Device},
    devres,
    error::{from_err_ptr, to_result},
    prelude::*,
    sync::{aref::ARef, new_mutex, Arc, Mutex},
};
use pixel::Fourcc;

/// A channel that we have requested. Dropping it stops and releases the channel.
///
/// # Invariants
///
/// The pointer comes from `dma_request_chan`.
pub(super) struct Requested(NonNull<bindings::dma_chan>);

// SAFETY: A channel can be used from any thread.
unsafe impl Send for Requested {}

impl Requested {
    pub(super) fn as_raw(&self) -> *mut bindings::dma_chan {
        self.0.as_ptr()
    }

    fn terminate(&self) {
        // SAFETY: The channel is ours, and we may sleep.
        let result = to_result(unsafe { bindings::dmaengine_terminate_sync(self.as_raw()) });
        if let Err(error) = result {
            pr_crit!("a DMA channel would not stop: {error:?}\n");
        }

        // PL330 cannot wait for its callbacks. They run in a tasklet, which is an RCU reader.
        //
        // SAFETY: The channel keeps its provider's structure alive, and we may sleep.
        unsafe {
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
    fn tie_to_provider(&self, client: &Device<Bound>) -> Result {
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

#[pin_data]
struct Inner {
    /// Empty once the client has been unbound.
    #[pin]
    requested: Mutex<Option<Requested>>,
    client: ARef<Device>,
    device: ARef<Device>,
    fifo: Fifo,
    capabilities: Capabilities,
}

/// A DMA channel from a device to memory.
///
/// The channel is released when its client unbinds; from then on, methods give `ENODEV`.
#[derive(Clone)]
pub struct Channel(Arc<Inner>);

impl Channel {
    /// Requests the channel that `client` knows as `name`, to read its FIFO with.
    ///
    /// Call it while `client` is probed. It gives `EPROBE_DEFER` until the provider is there, and
    /// `EINVAL`, with the reason in the log, for a channel that cannot capture video. Unbinding the
    /// provider unbinds `client`.
    pub fn request(
        client: &Device<Bound>,
        name: &CStr,
        fifo: FifoProperties<'_>,
        limits: Limits,
    ) -> Result<Self> {
        let fifo = Fifo::from_firmware(client, fifo)?;

        // SAFETY: Both arguments are valid for the call.
        let raw =
            unsafe { bindings::dma_request_chan(ffi::raw_device(client), name.as_char_ptr()) };

        let raw = from_err_ptr(raw).inspect_err(|error| {
            if *error != EPROBE_DEFER {
                dev_err!(
                    client,
                    "dmas and dma-names give no channel {}: {error:?}\n",
                    name
                );
            }
        })?;

        // INVARIANT: It has just been requested.
        let requested = Requested(NonNull::new(raw).ok_or(ENODEV)?);
        let capabilities = Capabilities::of(&requested, &fifo, limits).map_err(|reason| {
            dev_err!(client, "DMA channel {} {}\n", name, reason);
            EINVAL
        })?;
        requested.tie_to_provider(client)?;

        // SAFETY: The channel is ours, so the device that maps memory for it is valid.
        let device =
            unsafe { Device::get_device(bindings::dmaengine_get_dma_device(requested.as_raw())) };
        let inner = Arc::pin_init(
            pin_init!(Inner {
                requested <- new_mutex!(Some(requested), "media::dmaengine::Channel"),
                client: client.into(),
                device,
                fifo,
                capabilities,
            }),
            GFP_KERNEL,
        )?;

        devres::register(client, Registration(inner.clone()), GFP_KERNEL)?;
        Ok(Self(inner))
    }

    /// Sets the channel up for a stream.
    ///
    /// `packing` is the pixel format for a [packing writer](super#packing-writers). Pass `None`
    /// unless the firmware says that the channel is one.
    pub fn configure(&self, packing: Option<Fourcc>) -> Result {
        let mut config = bindings::dma_slave_config {
            direction: bindings::DMA_DEV_TO_MEM,
            src_addr: self.0.fifo.address,
            src_addr_width: self.0.fifo.width,
            src_maxburst: self.0.fifo.burst,
            ..Default::default()
        };
        let mut fourcc = packing.map(|fourcc| fourcc.0);
        if let Some(fourcc) = &mut fourcc {
            config.peripheral_config = ptr::from_mut(fourcc).cast();
            config.peripheral_size = size_of::<u32>();
        }

        let requested = self.0.requested.lock();
        let raw = requested.as_ref().ok_or(ENODEV)?.as_raw();

        // SAFETY: The lock keeps the channel ours, and `config` is valid for the call.
        match to_result(unsafe { bindings::dmaengine_slave_config(raw, &mut config) }) {
            // A channel that is wired to one device may have nothing to configure.
            Err(ENOSYS) if packing.is_none() => Ok(()),
            result => result,
        }
    }

    /// Returns whether the channel belongs to the present binding of `client`.
    pub(crate) fn serves(&self, client: &Device) -> bool {
        ptr::eq(&*self.0.client, client) && self.0.requested.lock().is_some()
    }

    /// Returns the device that memory has to be mapped for.
    pub(crate) fn device(&self) -> &Device {
        &self.0.device
    }

    /// Returns what the channel can do.
    pub fn capabilities(&self) -> Capabilities {
        self.0.capabilities
    }

    /// Has the provider prepare `transfer`. No memory is touched before it is submitted.
    ///
    /// # Safety
    ///
    /// As for [`Prepared::new`].
    pub(crate) unsafe fn prepare(
        &self,
        transfer: Transfer<'_>,
        partial: &mut Partial,
    ) -> Result<Prepared<'_>> {
        let requested = self.0.requested.lock();

        // SAFETY: Guaranteed by the caller.
        unsafe { Prepared::new(requested, &self.0.capabilities, transfer, partial) }
    }

    /// Cancels all transfers. When this returns, no write and no callback is under way.
    pub(crate) fn terminate(&self) {
        if let Some(requested) = &*self.0.requested.lock() {
            requested.terminate();
        }
    }
}

/// Releases a channel when its client unbinds.
struct Registration(Arc<Inner>);

impl Drop for Registration {
    fn drop(&mut self) {
        // This happens under the lock, so that `Channel::terminate` cannot return before it.
        *self.0.requested.lock() = None;
    }
}
