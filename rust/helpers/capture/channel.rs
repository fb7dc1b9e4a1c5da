// SPDX-License-Identifier: GPL-2.0

//! A channel from a device to memory.

use super::{
    budget::SegmentBudget,
    fifo::Fifo,
    transfer::{Partial, Prepared, Transfer},
    Capabilities, FifoProperties, Limits,
};
use core::ptr;
use dmaengine::{Chan, SlaveConfig};
use kernel::{
    device::{Bound, Device},
    devres,
    prelude::*,
    str::CString,
    sync::{
        aref::ARef,
        atomic::{Acquire, Atomic, Release},
        new_mutex, Arc, Mutex,
    },
};
use media_base::{compat::ENOSYS, pm::Awake};
use pixel::Fourcc;

/// Xilinx's VDMA interrupts at the start of a frame, and its driver completes a descriptor there.
const COMPLETES_EARLY: &CStr = c"xlnx,axi-vdma-1.00.a";

/// The driver of Xilinx's AXI DMA and AXI MCDMA has [`XILINX_SEGMENTS`] for each channel.
const XILINX_SCATTERING: [&CStr; 2] = [c"xlnx,axi-dma-1.00.a", c"xlnx,axi-mcdma-1.00.a"];
const XILINX_SEGMENTS: u32 = 512;

/// The property by which a provider declares that it is a [packing writer](super#packing-writers).
pub const PACKING_WRITER: &CStr = c"rcam,packing-writer";

#[pin_data]
struct Inner {
    /// Empty once the client has been unbound.
    #[pin]
    chan: Mutex<Option<Chan>>,
    /// Whether a [`Lease`] exists.
    leased: Atomic<bool>,
    client: ARef<Device>,
    name: CString,
    device: ARef<Device>,
    fifo: Fifo,
    capabilities: Capabilities,
    budget: SegmentBudget,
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
        mut limits: Limits,
    ) -> Result<Self> {
        let fifo = Fifo::from_firmware(client, fifo)?;

        // SAFETY: The channel is linked to its provider below, and dropped when `client` unbinds.
        let chan = unsafe { Chan::request(client, name) }.inspect_err(|error| {
            if *error != EPROBE_DEFER {
                dev_err!(
                    client,
                    "dmas and dma-names give no channel {}: {error:?}\n",
                    name
                );
            }
        })?;

        limits.completes_early |= chan.provider_is_compatible(COMPLETES_EARLY);
        if XILINX_SCATTERING
            .iter()
            .any(|it| chan.provider_is_compatible(it))
        {
            limits.max_segments = match limits.max_segments {
                0 => XILINX_SEGMENTS,
                stated => stated.min(XILINX_SEGMENTS),
            };
        }
        let packs = chan.provider_has_property(PACKING_WRITER);
        let capabilities =
            Capabilities::of(chan.slave_caps(), packs, &fifo, limits).map_err(|reason| {
                dev_err!(client, "DMA channel {} {}\n", name, reason);
                EINVAL
            })?;
        chan.link_to_provider(client)?;

        let (device, name) = (chan.dma_device(), name.try_into()?);
        let inner = Arc::pin_init(
            pin_init!(Inner {
                chan <- new_mutex!(Some(chan), "media::helpers::Channel"),
                leased: Atomic::new(false),
                client: client.into(),
                name,
                device,
                fifo,
                capabilities,
                budget: SegmentBudget::new(capabilities.total_segments),
            }),
            GFP_KERNEL,
        )?;

        devres::register(client, Registration(inner.clone()), GFP_KERNEL)?;
        Ok(Self(inner))
    }

    /// Sets the channel up for a stream.
    ///
    /// `packing` is the pixel format for a [packing writer](super#packing-writers). Unless the
    /// channel [is one](Capabilities::packs), that gives `EINVAL`.
    pub fn configure(&self, packing: Option<Fourcc>) -> Result {
        if packing.is_some() && !self.0.capabilities.packs {
            return Err(EINVAL);
        }
        let fourcc = packing.map(|fourcc| fourcc.0);
        let config = SlaveConfig {
            src_addr: self.0.fifo.address,
            src_addr_width: self.0.fifo.width,
            src_maxburst: self.0.fifo.burst,
            peripheral_config: fourcc.as_slice(),
        };
        let chan = self.0.chan.lock();

        // SAFETY: The address comes from the client's firmware. A provider gets a fourcc only if
        // its own firmware says that it expects one.
        match unsafe { chan.as_ref().ok_or(ENODEV)?.slave_config(&config) } {
            // A channel that is wired to one device may have nothing to configure.
            Err(ENOSYS) if packing.is_none() => Ok(()),
            result => result,
        }
    }

    /// Returns whether the channel belongs to the present binding of `client`.
    pub(crate) fn serves(&self, client: &Device) -> bool {
        ptr::eq(&*self.0.client, client) && self.0.chan.lock().is_some()
    }

    /// Returns the device that has requested the channel, and its name for it.
    pub(crate) fn client(&self) -> (&Device, &CStr) {
        (&self.0.client, &self.0.name)
    }

    /// Returns the device that memory has to be mapped for.
    pub(crate) fn device(&self) -> &Device {
        &self.0.device
    }

    /// Returns what the channel can do.
    pub fn capabilities(&self) -> Capabilities {
        self.0.capabilities
    }

    /// Reserves and powers the channel for one stream, or gives `EBUSY`.
    pub(crate) fn lease(&self) -> Result<Lease> {
        let awake = Awake::new(&self.0.client)?;
        match self.0.leased.xchg(true, Acquire) {
            true => Err(EBUSY),
            false => Ok(Lease {
                channel: self.0.clone(),
                _awake: awake,
            }),
        }
    }

    /// Returns how many bytes the transfers under way have left, as far as the provider can tell.
    pub(crate) fn residue(&self) -> u64 {
        let chan = self.0.chan.lock();
        let residues = chan.iter().flat_map(Chan::residues);
        residues.map(u64::from).sum()
    }

    /// Returns whether the provider has finished every transfer, even if no callback has said so.
    pub(crate) fn is_idle(&self) -> bool {
        let chan = self.0.chan.lock();
        chan.iter().all(|chan| chan.residues().next().is_none())
    }

    /// Has the provider prepare `transfer`. No memory is touched before it is submitted.
    ///
    /// Gives `EAGAIN` if the provider has no room. The callback has to call [`Channel::report`].
    ///
    /// # Safety
    ///
    /// As for [`Prepared::new`].
    pub(crate) unsafe fn prepare(
        &self,
        transfer: Transfer<'_>,
        partial: &mut Partial,
    ) -> Result<Prepared<'_>> {
        let (chan, segments) = (self.0.chan.lock(), transfer.segments());
        self.0.budget.check_room(segments)?;

        // SAFETY: Guaranteed by the caller.
        unsafe { Prepared::new(chan, &self.0.capabilities, transfer, partial) }
            .inspect(|_| self.0.budget.take(segments))
    }

    /// Accounts for the end of a frame of so many `segments`. This does not sleep.
    pub(crate) fn report(&self, segments: u32) {
        self.0.budget.report(segments);
    }

    /// Cancels all transfers. When this returns, no write and no callback is under way.
    pub(crate) fn terminate(&self) {
        if let Some(chan) = &mut *self.0.chan.lock() {
            chan.terminate_sync();
            self.0.budget.reset();
        }
    }
}

/// The sole right to submit and terminate transfers on a [`Channel`].
///
/// Terminating frees every descriptor of a channel, so two streams cannot share one.
pub(crate) struct Lease {
    channel: Arc<Inner>,
    _awake: Awake,
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.channel.leased.store(false, Release);
    }
}

/// Releases a channel when its client unbinds.
struct Registration(Arc<Inner>);

impl Drop for Registration {
    fn drop(&mut self) {
        // This happens under the lock, so that `Channel::terminate` cannot return before it.
        *self.0.chan.lock() = None;
    }
}
