// SPDX-License-Identifier: GPL-2.0

//! A DMA controller that is played by the CPU.
//!
//! C header: `include/linux/dmaengine.h`
//!
//! # Examples
//!
//! An engine that fills the client's next frame with grey:
//!
//! ```
//! use media::sim::engine::{Cursor, Engine};
//!
//! fn send_grey(engine: &Engine) -> bool {
//!     engine.write_frame(|frame| {
//!         let (grey, mut cursor) = ([128; 64], Cursor::default());
//!         for _ in 0..frame.capacity() / grey.len() {
//!             frame.write(&mut cursor, grey.as_slice().into())?;
//!         }
//!         Ok(())
//!     })
//! }
//! ```

mod descriptor;
mod destination;
mod provider;
mod ram;
mod ring;

pub use destination::{Cursor, Destination};

use crate::{bindings, ffi};
use descriptor::Callback;
use kernel::{
    container_of,
    device::{Core, Device},
    devres,
    error::to_result,
    prelude::*,
    str::CString,
    sync::{aref::ARef, atomic::Atomic, new_condvar, new_mutex, Arc, CondVar, Mutex, MutexGuard},
    time::{delay::fsleep, Delta},
    types::Opaque,
};
use media_base::compat::{new_spinlock_irq, SpinLockIrq};
use pixel::Fourcc;
use ring::{Owned, Ring};

/// Ways in which real providers differ, for an [`Engine`] to try a client with.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Quirks {
    /// Transfers are interleaved and not `slave_sg`, and the capability mask does not say so.
    pub interleaved_only: bool,
    /// A `slave_sg` transfer has only one segment.
    pub one_segment: bool,
    /// There are three descriptors, and a transfer is refused while all are in use.
    pub few_descriptors: bool,
    /// Callbacks get no result.
    pub no_result: bool,
    /// A callback waits for the client's next `issue_pending` and runs inside it, unless
    /// [`Engine::flush`] comes first.
    pub callback_in_issue: bool,
    /// While there are transfers, terminating fails twice before it succeeds.
    pub slow_to_stop: bool,
    /// A callback comes when its transfer is next to be written, and always reports success.
    ///
    /// The device has to be [`Quirks::EARLY_COMPATIBLE`], which is how its client knows.
    pub completes_early: bool,
    /// After a transfer that failed, was short or was cancelled, some bytes stay in the FIFO and
    /// shift every frame, until [`Engine::clear_fifo`].
    pub shifting_fifo: bool,
    /// A segment has [`Quirks::LENGTH_LIMIT`] bytes at most.
    pub length_limit: bool,
}

impl Quirks {
    /// The `compatible` of a controller that completes early.
    pub const EARLY_COMPATIBLE: &'static CStr = c"xlnx,axi-vdma-1.00.a";

    /// What a length register of 20 bits can hold.
    pub const LENGTH_LIMIT: u32 = (1 << 20) - 1;
}

/// How many bytes stay in a FIFO that has [`Quirks::shifting_fifo`].
const LEFTOVER: usize = 128;

/// What the client's calls change. They may come from any context.
struct State {
    ring: Ring,
    packing: Option<Fourcc>,
    /// Whether the channel was terminated after the frame that is being written had begun.
    terminated: bool,
    /// How often [`Quirks::slow_to_stop`] has refused to terminate since it last did.
    refusals: u32,
    /// The callback that [`Quirks::callback_in_issue`] has put off.
    owed: Option<Callback>,
    /// How many such callbacks are running inside `issue_pending`.
    calling: u32,
    /// Whether the FIFO has bytes of an earlier frame.
    shifted: bool,
    /// The frame that [`Engine::write_ahead`] has left in `current`.
    ahead: Option<(bindings::dma_cookie_t, bindings::dmaengine_result)>,
}

impl State {
    fn terminate(&mut self) {
        self.shifted |= self.ring.has_issued();
        self.ring.terminate();
        (self.terminated, self.refusals, self.owed) = (true, 0, None);
        self.ahead = None;
    }
}

/// Whether the channel can be had.
#[derive(Default)]
struct Availability {
    offered: bool,
    taken: bool,
}

/// A dmaengine provider with one channel, which writes to DMA addresses as a bus master does.
///
/// It takes scatter-gather or interleaved transfers from a device to memory. A frame is a series
/// of transfers up to one that asks for an interrupt. After its device has been unbound, the engine
/// has no client and drops every frame.
///
/// # Invariants
///
/// `device`, `chan` and `map` are initialised and point only to each other and into `self`. `dev`
/// is coherent, and its DMA addresses are not translated by an IOMMU.
#[pin_data]
pub struct Engine {
    #[pin]
    device: Opaque<bindings::dma_device>,
    #[pin]
    chan: Opaque<bindings::dma_chan>,
    #[pin]
    map: Opaque<bindings::dma_slave_map>,
    #[pin]
    state: SpinLockIrq<State>,
    /// The frame that is being written. The lock is held until its callback has returned. With
    /// [`Quirks::completes_early`] or after [`Engine::write_ahead`], the next frame waits here.
    #[pin]
    current: Mutex<KVec<Owned>>,
    /// How many bytes of that frame are still to be written.
    residue: Atomic<usize>,
    #[pin]
    availability: Mutex<Availability>,
    #[pin]
    released: CondVar,
    quirks: Quirks,
    client: CString,
    name: CString,
    dev: ARef<Device>,
}

// SAFETY: The C structures belong to no thread.
unsafe impl Send for Engine {}

// SAFETY: The dmaengine core guards its structures, and our locks guard the rest.
unsafe impl Sync for Engine {}

impl Engine {
    /// Offers a channel called `name` to the device called `client`, while `dev` is bound.
    ///
    /// Fails with `EINVAL` if the CPU cannot write to the DMA addresses of `dev`, or if a client
    /// could not know that it completes early. The device's DMA mask is left as it is: that of a
    /// [`Board`](crate::board::Board) has no limit.
    pub fn register(
        dev: &Device<Core<'_>>,
        client: &CStr,
        name: &CStr,
        quirks: Quirks,
    ) -> Result<Arc<Self>> {
        Self::check_addressing(dev)?;

        // SAFETY: `dev` is valid. It is being probed, so nothing is being mapped for it.
        unsafe {
            let (raw, compatible) = (ffi::raw_device(dev), Quirks::EARLY_COMPATIBLE);
            if quirks.completes_early
                && !bindings::device_is_compatible(raw, compatible.as_char_ptr())
            {
                return Err(EINVAL);
            }
            if quirks.length_limit {
                bindings::dma_set_max_seg_size(raw, Quirks::LENGTH_LIMIT);
            }
        }

        let state = State {
            ring: Ring::new(if quirks.few_descriptors {
                3
            } else {
                ring::CAPACITY
            })?,
            packing: None,
            terminated: false,
            refusals: 0,
            owed: None,
            calling: 0,
            shifted: false,
            ahead: None,
        };
        let this: Arc<Self> = Arc::pin_init(
            try_pin_init!(Self {
                device <- pin_init::init_zeroed(),
                chan <- pin_init::init_zeroed(),
                map <- pin_init::init_zeroed(),
                state <- new_spinlock_irq!(state),
                current <- new_mutex!(KVec::with_capacity(ring::CAPACITY, GFP_KERNEL)?),
                residue: Atomic::new(0),
                availability <- new_mutex!(Availability::default()),
                released <- new_condvar!(),
                quirks,
                client: client.try_into()?,
                name: name.try_into()?,
                dev: dev.into(),
            }),
            GFP_KERNEL,
        )?;
        let (device, chan, map) = (this.device.get(), this.chan.get(), this.map.get());

        // SAFETY: The structures are zeroed, pinned and not yet shared. `Registration` keeps them
        // alive until they are unregistered.
        unsafe {
            (*map).devname = this.client.as_char_ptr();
            (*map).slave = this.name.as_char_ptr();
            (*chan).device = device;
            (*device).dev = ffi::raw_device(dev);
            (*device).filter.map = map;
            (*device).filter.mapcnt = 1;
            bindings::INIT_LIST_HEAD(&raw mut (*device).channels);
            bindings::list_add_tail(&raw mut (*chan).device_node, &raw mut (*device).channels);
            provider::fill(device, quirks);

            to_result(bindings::dma_async_device_register(device))?;

            // A client pins the owner. All code that it calls is in this crate's module, so the
            // driver's own module can stay free to unload. The channel is not offered yet, so no
            // client has seen the owner that registration chose.
            (*device).owner = bindings::this_module();
        }
        this.availability.lock().offered = true;

        devres::register(dev, Registration(this.clone()), GFP_KERNEL)?;
        Ok(this)
    }

    fn check_addressing(dev: &Device) -> Result {
        let raw = ffi::raw_device(dev);

        // SAFETY: `dev` is valid.
        let is_direct = unsafe {
            bindings::dev_is_dma_coherent(raw)
                && !bindings::device_iommu_mapped(raw)
                && !bindings::has_dma_ops(raw)
        };
        if !is_direct {
            dev_err!(
                dev,
                "a simulated engine needs coherent, direct DMA mapping\n"
            );
            return Err(EINVAL);
        }
        Ok(())
    }

    /// Has `fill` write the client's next frame, and calls the client back.
    ///
    /// The transfer fails if `fill` does, and is short if it leaves bytes unwritten. Returns
    /// `false`, without calling `fill`, if the client has no frame waiting.
    pub fn write_frame(&self, fill: impl FnOnce(&mut Destination<'_>) -> Result) -> bool {
        self.flush();

        let mut current = self.current.lock();
        if self.quirks.completes_early {
            let has_frame = !current.is_empty() || self.begin_early(&mut current);
            if has_frame {
                self.write(&mut current, fill);
                current.clear();
                self.begin_early(&mut current);
            }
            return has_frame;
        }

        let Some(cookie) = self.take_frame(&mut current) else {
            return false;
        };
        let result = self.write(&mut current, fill);
        self.report(&mut current, cookie, result);
        true
    }

    /// Has `fill` write the client's next frame, and does not tell the client yet.
    ///
    /// [`Engine::finish_ahead`] then ends the transfer, or [`Engine::write_frame`] writes the same
    /// memory anew. An engine with [`Quirks`] does nothing here.
    pub fn write_ahead(&self, fill: impl FnOnce(&mut Destination<'_>) -> Result) {
        if self.quirks != Quirks::default() {
            return;
        }
        let mut current = self.current.lock();
        if let Some(cookie) = self.take_frame(&mut current) {
            let result = self.write(&mut current, fill);
            let mut state = self.state.lock();
            state.ahead = (!state.terminated).then_some((cookie, result));
        }
    }

    /// Calls the client back for the frame that has been written ahead. Returns `false` if there is
    /// none, which is also the case once the client has terminated the channel.
    pub fn finish_ahead(&self) -> bool {
        let mut current = self.current.lock();
        let Some((cookie, result)) = self.state.lock().ahead.take() else {
            return false;
        };
        self.report(&mut current, cookie, result);
        true
    }

    /// Ends the frame in `current`, which was taken with `cookie` and has been written.
    fn report(
        &self,
        current: &mut MutexGuard<'_, KVec<Owned>>,
        cookie: bindings::dma_cookie_t,
        result: bindings::dmaengine_result,
    ) {
        let result = (!self.quirks.no_result).then_some(result);

        // SAFETY: The descriptor was submitted, and is dropped next.
        let callback = current.last().map(|last| unsafe { last.callback(result) });
        current.clear();

        // SAFETY: We hold `current`.
        unsafe { self.complete(cookie, callback) };
    }

    fn take_frame(&self, current: &mut KVec<Owned>) -> Option<bindings::dma_cookie_t> {
        if let Some((cookie, _)) = self.state.lock().ahead.take() {
            return Some(cookie);
        }
        // A frame that was written ahead may have been terminated.
        current.clear();

        let mut state = self.state.lock();
        state.terminated = false;
        state.ring.take_frame(current)
    }

    /// Takes the next frame, if there is one, and reports it as complete.
    fn begin_early(&self, current: &mut MutexGuard<'_, KVec<Owned>>) -> bool {
        let Some(cookie) = self.take_frame(current) else {
            return false;
        };
        // SAFETY: The descriptor was submitted, and nothing else completes it. We hold `current`.
        unsafe { self.complete(cookie, current.last().map(|last| last.callback(None))) };
        true
    }

    fn write(
        &self,
        current: &mut MutexGuard<'_, KVec<Owned>>,
        fill: impl FnOnce(&mut Destination<'_>) -> Result,
    ) -> bindings::dmaengine_result {
        let (packing, shifted) = {
            let state = self.state.lock();
            (state.packing, state.shifted && self.quirks.shifting_fifo)
        };
        let prepared = if shifted {
            descriptor::shift(current, LEFTOVER)
        } else {
            Ok(())
        };

        // SAFETY: The descriptors were issued, and `device_synchronize` waits for `current`. If
        // they were completed early, the client keeps their memory until the next are.
        let mut frame = unsafe { Destination::new(current, packing, &self.residue) };
        let outcome = prepared.and_then(|()| fill(&mut frame));
        if outcome.is_err() || frame.residue() != 0 {
            self.state.lock().shifted = true;
        }
        bindings::dmaengine_result {
            result: match outcome {
                Ok(()) => bindings::DMA_TRANS_NOERROR,
                Err(_) => bindings::DMA_TRANS_WRITE_FAILED,
            },
            residue: frame.residue().try_into().unwrap_or(u32::MAX),
        }
    }

    /// Tells the client that the transfer with `cookie` is complete, unless it was terminated.
    ///
    /// # Safety
    ///
    /// `current` must be locked, as it has been since the transfer was taken from the ring or from
    /// [`State::ahead`].
    unsafe fn complete(&self, cookie: bindings::dma_cookie_t, mut callback: Option<Callback>) {
        let mut state = self.state.lock();
        state.ring.last_completed = cookie;
        if state.terminated {
            return;
        }
        if self.quirks.callback_in_issue {
            state.owed = callback.take();
        }
        drop(state);

        if let Some(callback) = callback {
            // SAFETY: `device_synchronize` waits for `current`.
            unsafe { callback.call() };
        }
    }

    /// Empties the FIFO, as a source does that starts.
    pub fn clear_fifo(&self) {
        self.state.lock().shifted = false;
    }

    /// Forgets the transfers and the client's configuration, as a controller does that loses power.
    pub fn lose_state(&self) {
        let mut state = self.state.lock();
        state.terminate();
        state.packing = None;
    }

    /// Makes the callback that [`Quirks::callback_in_issue`] has put off, if it is still owed.
    ///
    /// If the client's `issue_pending` is making it, this waits for that.
    pub fn flush(&self) {
        let _current = self.current.lock();
        let owed = self.state.lock().owed.take();
        if let Some(callback) = owed {
            // SAFETY: Terminating would have dropped it, and `device_synchronize` waits for us.
            unsafe { callback.call() };
        }
        while self.state.lock().calling > 0 {
            fsleep(Delta::from_micros(50));
        }
    }

    /// # Safety
    ///
    /// `chan` must be part of an [`Engine`] that lives for `'a`.
    unsafe fn from_chan<'a>(chan: *mut bindings::dma_chan) -> &'a Self {
        // SAFETY: Guaranteed by the caller.
        unsafe { &*container_of!(Opaque::cast_from(chan), Self, chan) }
    }
}

/// Unregisters an engine when its device unbinds.
struct Registration(Arc<Engine>);

impl Drop for Registration {
    fn drop(&mut self) {
        let engine = &self.0;

        // A device link has unbound the client by now, unless it is just being probed.
        let mut availability = engine.availability.lock();
        availability.offered = false;
        while availability.taken {
            engine.released.wait(&mut availability);
        }
        drop(availability);

        // SAFETY: The device is registered and has no client, so the core lets go of it here.
        unsafe { bindings::dma_async_device_unregister(engine.device.get()) };
    }
}
