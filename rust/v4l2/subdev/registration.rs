// SPDX-License-Identifier: GPL-2.0

//! Registering a sensor's sub-device, for as long as its device is bound.

use super::{
    callbacks,
    device::{Driver, Subdev},
    Change, Sensor,
};
use crate::{
    bindings,
    ctrl::{Control, ControlSet},
    ffi,
};
use core::ptr;
use kernel::{
    device::{Bound, Device},
    devres,
    error::to_result,
    prelude::*,
    sync::Arc,
};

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

impl Subdev {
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
