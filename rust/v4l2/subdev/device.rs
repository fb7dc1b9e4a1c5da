// SPDX-License-Identifier: GPL-2.0

//! A sensor's sub-device, and the lock around its driver.

use super::{Change, Events, PadState, Sensor};
use crate::{
    bindings,
    ctrl::{ControlSet, RawHandler},
    ffi,
    format::{interval_from_raw, interval_to_raw, BusFormat},
    lock,
    selection::{rect_from_raw, rect_to_raw},
};
use kernel::{
    container_of,
    device::Device,
    prelude::*,
    sync::{aref::ARef, static_lock_class, ArcBorrow, Mutex},
    types::Opaque,
};

/// All of a sub-device that belongs to the driver's module.
pub(super) struct Driver {
    pub(super) sensor: KBox<dyn Sensor>,
    pub(super) controls: ControlSet,
}

/// A `struct v4l2_subdev` with all that it points to.
///
/// # Invariants
///
/// - It lives in an `Arc`. The registration holds a count, and so does the guard of each device
///   node.
/// - Once it has been initialised, `raw` has one pad and an active state, and the
///   mutex of `driver` is the lock of all its states and of `handler`.
#[pin_data(PinnedDrop)]
pub(super) struct Subdev {
    #[pin]
    raw: Opaque<bindings::v4l2_subdev>,
    #[pin]
    pub(super) pad: Opaque<bindings::media_pad>,
    // Freeing the handler takes the mutex of `driver`, so it is declared, and dropped, first.
    #[pin]
    pub(super) handler: RawHandler,
    /// Empty after unbind, and while one of the driver's methods runs.
    #[pin]
    pub(super) driver: Mutex<Option<Driver>>,
    pub(super) node_has_intervals: bool,
    pub(super) events: Events,
    pub(super) initial: PadState,
    pub(super) dev: ARef<Device>,
}

// SAFETY: The C structures belong to no thread, and the driver is `Send`.
unsafe impl Send for Subdev {}

// SAFETY: All that changes is guarded by our locks or by those of the C core.
unsafe impl Sync for Subdev {}

impl Subdev {
    pub(super) fn new<'a>(
        dev: &'a Device,
        sensor: &'a dyn Sensor,
    ) -> impl PinInit<Self, Error> + 'a {
        try_pin_init!(Self {
            raw <- pin_init::init_zeroed(),
            pad <- pin_init::init_zeroed(),
            handler <- RawHandler::new(static_lock_class!()),
            driver <- lock::new!(Mutex, None, c"media::subdev::Subdev::driver"),
            node_has_intervals: sensor.node_has_intervals(),
            events: Events::new()?,
            initial: sensor.initial_state(),
            dev: dev.into(),
        })
    }

    pub(super) fn as_raw(&self) -> *mut bindings::v4l2_subdev {
        self.raw.get()
    }

    /// # Safety
    ///
    /// `sd` must be part of a [`Subdev`] that lives for `'a`.
    pub(super) unsafe fn from_raw<'a>(sd: *mut bindings::v4l2_subdev) -> ArcBorrow<'a, Self> {
        // SAFETY: A `Subdev` lives in an `Arc`, and the caller vouches for its lifetime.
        unsafe { ArcBorrow::from_raw(container_of!(Opaque::cast_from(sd), Self, raw)) }
    }

    /// # Safety
    ///
    /// `handler` must be part of a [`Subdev`] that lives for `'a`.
    pub(super) unsafe fn from_handler<'a>(handler: *mut bindings::v4l2_ctrl_handler) -> &'a Self {
        // SAFETY: `RawHandler` is a transparent wrapper; the rest is guaranteed by the caller.
        unsafe { &*container_of!(handler.cast::<RawHandler>(), Self, handler) }
    }

    /// Takes the mutex of `driver` until the result is dropped, unless the current task has it.
    ///
    /// A caller is meant to lock the state that it passes. Some, such as tegra-video, do not.
    #[must_use]
    pub(super) fn ensure_locked(&self) -> impl Sized + '_ {
        // SAFETY: The mutex is initialised.
        let is_ours = unsafe { bindings::mutex_is_ours(ffi::raw_mutex(&self.driver)) };
        (!is_ours).then(|| self.driver.lock())
    }

    /// Runs `f` on the driver.
    ///
    /// The driver is taken out meanwhile. If it sets a control, the nested `s_ctrl` therefore
    /// finds no driver, and cannot make a second `&mut`.
    ///
    /// # Safety
    ///
    /// The current task must hold the mutex of `driver`, and no reference to its contents.
    pub(super) unsafe fn with_driver<R>(
        &self,
        f: impl FnOnce(&mut Driver) -> Result<R>,
    ) -> Result<R> {
        // SAFETY: Guaranteed by the caller.
        unsafe { ffi::with_taken(&self.driver, f) }.ok_or(ENODEV)?
    }

    /// Adjusts the active state, has the driver apply it, and stores it if that succeeds.
    ///
    /// # Safety
    ///
    /// As for [`Subdev::with_driver`].
    pub(super) unsafe fn change(
        &self,
        change: Change,
        adjust: impl FnOnce(&dyn Sensor, &mut PadState),
    ) -> Result<PadState> {
        let changing = match change {
            Change::Control(id) => Some(id),
            _ => None,
        };

        // SAFETY: The mutex that the caller holds also guards the active state and the controls.
        unsafe {
            let active = (*self.as_raw()).active_state;
            let mut state = PadState::load(active);
            self.with_driver(|Driver { sensor, controls }| {
                adjust(&**sensor, &mut state);
                sensor.apply(change, &mut state, &mut controls.access(changing))
            })?;
            state.store(active);
            Ok(state)
        }
    }

    /// # Safety
    ///
    /// As for [`Subdev::with_driver`], and the sub-device must be registered with a V4L2 device.
    pub(super) unsafe fn start(&self) -> Result {
        // A bridge that has failed may never have told us to stop.
        //
        // SAFETY: Guaranteed by the caller.
        unsafe { self.stop() };

        // SAFETY: Guaranteed by the caller. `detach` stops the stream before that ends.
        let events = unsafe { self.events.begin(self.as_raw()) };

        // SAFETY: The mutex that the caller holds also guards the active state and the controls.
        let started = unsafe {
            let state = PadState::load((*self.as_raw()).active_state);
            self.with_driver(|Driver { sensor, controls }| {
                let controls = &mut controls.access(None);
                sensor.prepare_streaming(&state, controls)?;
                let started = sensor.start(events);
                started.inspect_err(|_| sensor.unprepare_streaming(controls))
            })
        };
        started.inspect_err(|_| self.events.end())
    }

    /// Stops the sensor if it streams.
    ///
    /// # Safety
    ///
    /// As for [`Subdev::with_driver`].
    pub(super) unsafe fn stop(&self) {
        if !self.events.is_streaming() {
            return;
        }

        // SAFETY: Guaranteed by the caller. If the driver is gone, there is nothing to stop.
        let _ = unsafe {
            self.with_driver(|Driver { sensor, controls }| {
                sensor.stop();
                sensor.unprepare_streaming(&mut controls.access(None));
                Ok(())
            })
        };
        self.events.end();
    }

    /// Stops the stream, as the sub-device leaves its V4L2 device.
    pub(super) fn detach(&self) {
        let _guard = self.driver.lock();

        // SAFETY: The lock is held. It also guards `enabled_pads`.
        unsafe {
            self.stop();
            (*self.as_raw()).enabled_pads = 0;
        }
    }
}

#[pinned_drop]
impl PinnedDrop for Subdev {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: Nothing refers to the sub-device any more, and a zeroed one is accepted too.
        unsafe { bindings::v4l2_subdev_cleanup(self.as_raw()) };
    }
}

impl PadState {
    /// # Safety
    ///
    /// `state` must be a state of a [`Subdev`], and locked.
    pub(super) unsafe fn load(state: *mut bindings::v4l2_subdev_state) -> Self {
        // SAFETY: Such a state has one pad.
        let pad = unsafe { &*(*state).pads };
        Self {
            format: BusFormat::from_raw(&pad.format),
            crop: rect_from_raw(pad.crop),
            interval: interval_from_raw(pad.interval),
        }
    }

    /// # Safety
    ///
    /// As for [`PadState::load`].
    pub(super) unsafe fn store(self, state: *mut bindings::v4l2_subdev_state) {
        // SAFETY: Such a state has one pad.
        let pad = unsafe { &mut *(*state).pads };
        pad.format = self.format.to_raw();
        pad.crop = rect_to_raw(self.crop);
        pad.interval = interval_to_raw(self.interval);
    }
}
