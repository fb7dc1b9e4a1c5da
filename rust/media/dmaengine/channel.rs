// SPDX-License-Identifier: GPL-2.0

//! The client's side: a channel from a device to memory.

use super::{
    fifo::Fifo,
    requested::Requested,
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
    sync::{
        aref::ARef,
        atomic::{Acquire, Atomic, Release},
        new_mutex, Arc, Mutex,
    },
};
use pixel::Fourcc;

#[pin_data]
struct Inner {
    /// Empty once the client has been unbound.
    #[pin]
    requested: Mutex<Option<Requested>>,
    /// Whether a [`Lease`] exists.
    leased: Atomic<bool>,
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

        // SAFETY: It has just been requested.
        let requested = unsafe { Requested::new(NonNull::new(raw).ok_or(ENODEV)?) };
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
                leased: Atomic::new(false),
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

    /// Reserves the channel for one stream, or gives `EBUSY`.
    pub(crate) fn lease(&self) -> Result<Lease> {
        match self.0.leased.xchg(true, Acquire) {
            true => Err(EBUSY),
            false => Ok(Lease(self.0.clone())),
        }
    }

    /// Returns how many bytes the transfers under way have left, as far as the provider can tell.
    pub(crate) fn residue(&self) -> u64 {
        let requested = self.0.requested.lock();
        let residues = requested.iter().flat_map(Requested::residues);
        residues.map(u64::from).sum()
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
        if let Some(requested) = &mut *self.0.requested.lock() {
            requested.terminate();
        }
    }
}

/// The sole right to submit and terminate transfers on a [`Channel`].
///
/// Terminating frees every descriptor of a channel, so two streams cannot share one.
pub(crate) struct Lease(Arc<Inner>);

impl Drop for Lease {
    fn drop(&mut self) {
        self.0.leased.store(false, Release);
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
