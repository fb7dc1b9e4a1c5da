// SPDX-License-Identifier: GPL-2.0

//! The lifetime of a sensor's sub-device.

use super::{callbacks, Change, PadState, Sensor};
use crate::{
    bindings,
    ctrl::{Control, ControlSet, RawHandler},
    event, ffi,
    format::{interval_from_raw, interval_to_raw, BusFormat},
    lock,
    selection::{rect_from_raw, rect_to_raw},
};
use core::ptr;
use kernel::{
    container_of,
    device::{Bound, Device},
    devres,
    error::to_result,
    prelude::*,
    sync::{aref::ARef, static_lock_class, Arc, ArcBorrow, Mutex},
    types::Opaque,
};
use media_base::compat::SpinLockIrq;

/// Registers `sensor` with the async core, for as long as `dev` is bound.
///
/// The sub-device is named after `dev` and gets a node of its own. Besides `controls` it has those
/// for the firmware properties `orientation` and `rotation`, where they are present. An ID that
/// comes twice among them all is `EEXIST`.
pub fn register(dev: &Device<Bound>, sensor: impl Sensor, controls: &[Control]) -> Result {
    let subdev = Arc::pin_init(Subdev::new(dev, &sensor), GFP_KERNEL)?;
    subdev.initialise()?;

    let registration = Registration(subdev);
    let subdev = &registration.0;
    let driver = Driver {
        sensor: KBox::new(sensor, GFP_KERNEL)?,
        controls: subdev.add_controls(controls)?,
    };
    {
        let mut slot = subdev.driver.lock();
        *slot = Some(driver);

        // SAFETY: The lock is held, and the guard is not used while the call lasts.
        unsafe { subdev.change(Change::Initial, |_, _| ()) }?;
    }

    // The owner is this crate's module and not the driver's, because the async core pins it. The
    // driver's code is reached only through `Subdev::driver`, which unbinding empties, so its
    // module can be unloaded like that of any other hot-pluggable device.
    //
    // SAFETY: The sub-device is complete and pinned, and `registration` unregisters it.
    to_result(unsafe {
        bindings::__v4l2_async_register_subdev(subdev.as_raw(), bindings::this_module())
    })?;

    devres::register(dev, registration, GFP_KERNEL)
}

/// A sensor's way to announce frames. It works only while the sensor streams.
pub struct Events(Arc<Subdev>);

impl Events {
    /// Announces the start of a frame, to applications and to the capture driver.
    ///
    /// This does not sleep.
    pub fn frame_start(&self, sequence: u32) {
        let streaming = self.0.streaming.lock();
        if *streaming {
            let event = event::frame_sync(sequence);

            // SAFETY: While `streaming` is set, the sub-device keeps its V4L2 device and its node.
            unsafe { bindings::v4l2_subdev_notify_event(self.0.as_raw(), &event) };
        }
    }
}

/// All of a sub-device that belongs to the driver's module.
pub(super) struct Driver {
    pub(super) sensor: KBox<dyn Sensor>,
    controls: ControlSet,
}

/// A `struct v4l2_subdev` with all that it points to.
///
/// # Invariants
///
/// - It lives in an [`Arc`]. The registration holds a count, and so does the guard of each device
///   node.
/// - Once [`Subdev::initialise`] has succeeded, `raw` has one pad and an active state, and the
///   mutex of `driver` is the lock of all its states and of `handler`.
/// - `streaming` is set only while `raw` is registered with a V4L2 device.
#[pin_data(PinnedDrop)]
pub(super) struct Subdev {
    #[pin]
    raw: Opaque<bindings::v4l2_subdev>,
    #[pin]
    pad: Opaque<bindings::media_pad>,
    // Freeing the handler takes the mutex of `driver`, so it is declared, and dropped, first.
    #[pin]
    handler: RawHandler,
    /// Empty after unbind, and while one of the driver's methods runs.
    #[pin]
    driver: Mutex<Option<Driver>>,
    pub(super) node_has_intervals: bool,
    #[pin]
    streaming: SpinLockIrq<bool>,
    pub(super) initial: PadState,
    dev: ARef<Device>,
}

// SAFETY: The C structures belong to no thread, and the driver is `Send`.
unsafe impl Send for Subdev {}

// SAFETY: All that changes is guarded by our locks or by those of the C core.
unsafe impl Sync for Subdev {}

impl Subdev {
    fn new<'a>(dev: &'a Device, sensor: &'a dyn Sensor) -> impl PinInit<Self, Error> + 'a {
        try_pin_init!(Self {
            raw <- pin_init::init_zeroed(),
            pad <- pin_init::init_zeroed(),
            handler <- RawHandler::new(static_lock_class!()),
            driver <- lock::new!(Mutex, None, c"media::subdev::Subdev::driver"),
            node_has_intervals: sensor.node_has_intervals(),
            streaming <- lock::new!(SpinLockIrq, false, c"media::subdev::Subdev::streaming"),
            initial: sensor.initial_state(),
            dev: dev.into(),
        })
    }

    fn initialise(&self) -> Result {
        let (sd, lock) = (self.as_raw(), ffi::raw_mutex(&self.driver));

        // SAFETY: `self` is zeroed, pinned and not yet shared. All that `sd` comes to point to is
        // static or part of `self`.
        unsafe {
            bindings::v4l2_subdev_init(sd, &callbacks::OPERATIONS);
            ffi::copy_text(&mut (*sd).name, self.dev.name().to_bytes());
            (*sd).dev = ffi::raw_device(&self.dev);
            (*sd).flags = bindings::V4L2_SUBDEV_FL_HAS_DEVNODE;
            (*sd).internal_ops = &callbacks::INTERNAL_OPERATIONS;
            (*sd).entity.function = bindings::MEDIA_ENT_F_CAM_SENSOR;
            (*sd).ctrl_handler = self.handler.as_raw();
            (*sd).state_lock = lock;
            (*self.handler.as_raw()).lock = lock;
            (*self.pad.get()).flags = bindings::MEDIA_PAD_FL_SOURCE as c_ulong;

            to_result(bindings::media_entity_pads_init(
                &raw mut (*sd).entity,
                1,
                self.pad.get(),
            ))?;
            to_result(bindings::v4l2_subdev_init_finalize(sd))
        }
    }

    fn add_controls(&self, table: &[Control]) -> Result<ControlSet> {
        let mut properties = bindings::v4l2_fwnode_device_properties::default();

        // SAFETY: The device and the handler are valid, and read-only controls need no operations.
        // The set is dropped after unregistration, when no node reaches the handler any more.
        unsafe {
            let dev = ffi::raw_device(&self.dev);
            to_result(bindings::v4l2_fwnode_device_parse(dev, &mut properties))?;
            to_result(bindings::v4l2_ctrl_new_fwnode_properties(
                self.handler.as_raw(),
                ptr::null(),
                &properties,
            ))?;
            ControlSet::new(
                &self.dev,
                &self.handler,
                &callbacks::CONTROL_OPERATIONS,
                table,
            )
        }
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

    pub(super) fn is_streaming(&self) -> bool {
        *self.streaming.lock()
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
    pub(super) unsafe fn start(self: ArcBorrow<'_, Self>) -> Result {
        // A bridge that has failed may never have told us to stop.
        //
        // SAFETY: Guaranteed by the caller.
        unsafe { self.stop() };

        // INVARIANT: Guaranteed by the caller; `detach` clears it.
        *self.streaming.lock() = true;

        // SAFETY: The mutex that the caller holds also guards the active state and the controls.
        let started = unsafe {
            let state = PadState::load((*self.as_raw()).active_state);
            self.with_driver(|Driver { sensor, controls }| {
                let controls = &mut controls.access(None);
                sensor.prepare_streaming(&state, controls)?;
                let started = sensor.start(Events(self.into()));
                started.inspect_err(|_| sensor.unprepare_streaming(controls))
            })
        };
        started.inspect_err(|_| *self.streaming.lock() = false)
    }

    /// Tells the driver of a [`Change::Reinit`]. The caller must hold no lock of the sub-device.
    pub(super) fn reinit(&self) -> Result {
        let _guard = self.driver.lock();
        if self.is_streaming() {
            return Err(EBUSY);
        }
        // SAFETY: The lock is held, and the guard is not used while the call lasts.
        unsafe { self.change(Change::Reinit, |_, _| ()) }.map(drop)
    }

    /// Stops the sensor if it streams.
    ///
    /// # Safety
    ///
    /// As for [`Subdev::with_driver`].
    pub(super) unsafe fn stop(&self) {
        if !self.is_streaming() {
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
        *self.streaming.lock() = false;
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

/// Unregisters a sub-device and drops its driver.
struct Registration(Arc<Subdev>);

impl Drop for Registration {
    fn drop(&mut self) {
        // SAFETY: The sub-device is initialised. If it was never registered, this does nothing.
        unsafe { bindings::v4l2_async_unregister_subdev(self.0.as_raw()) };

        let driver = self.0.driver.lock().take();
        drop(driver);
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
