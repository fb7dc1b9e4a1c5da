// SPDX-License-Identifier: GPL-2.0

//! The platform device behind one device of a board.

use super::software_node::SoftwareNode;
use crate::{bindings, ffi};
use core::ptr::{self, NonNull};
use kernel::{device::Device, error::to_result, prelude::*};

/// The PM domain of every device of a board. Its one job is to turn away drivers in C.
///
/// Those trust their firmware description and expect resources, so safe code must not make one up
/// for them. A domain is the only thing that the driver core asks before each probe.
static DOMAIN: bindings::dev_pm_domain = bindings::dev_pm_domain {
    activate: Some(admit_driver),
    // SAFETY: The structure has only pointers.
    ..unsafe { ffi::empty_table() }
};

/// # Safety
///
/// Only the driver core may call this, through [`DOMAIN`].
unsafe extern "C" fn admit_driver(dev: *mut bindings::device) -> c_int {
    // SAFETY: The device is about to be probed, so it is valid and has a driver.
    let (driver, dev) = unsafe { (&*(*dev).driver, Device::from_raw(dev)) };

    // The `kernel` crate gives this callback to each driver that it registers.
    if driver.p_cb.post_unbind_rust.is_some() {
        return 0;
    }
    let dev: &Device = dev;
    dev_err!(dev, "a board's devices take only drivers in Rust\n");
    ENODEV.to_errno()
}

/// # Invariants
///
/// We own a reference to the device, which has been added with the software node of a
/// [`SoftwareNode`].
pub(super) struct Registered(NonNull<bindings::platform_device>);

impl Registered {
    /// # Safety
    ///
    /// `node` must be registered, and stay so while the result lives.
    pub(super) unsafe fn new(name: &CStr, driver: &CStr, node: &SoftwareNode) -> Result<Self> {
        // SAFETY: The name is valid, and is copied.
        let raw = unsafe {
            bindings::platform_device_alloc(name.as_char_ptr(), bindings::PLATFORM_DEVID_NONE)
        };
        let raw = NonNull::new(raw).ok_or(ENOMEM)?;

        // SAFETY: The device is ours alone until it is added. Its release lets go of the node.
        unsafe {
            Self::set_up(&raw mut (*raw.as_ptr()).dev, driver, node)
                .and_then(|()| to_result(bindings::platform_device_add(raw.as_ptr())))
                .inspect_err(|_| bindings::platform_device_put(raw.as_ptr()))?;
        }

        // INVARIANT: It has just been added.
        Ok(Self(raw))
    }

    /// # Safety
    ///
    /// `dev` must be a platform device that has not been added, and `node` as for [`Self::new`].
    unsafe fn set_up(dev: *mut bindings::device, driver: &CStr, node: &SoftwareNode) -> Result {
        // SAFETY: Nothing else knows the device, so nothing is being mapped for it, and it has no
        // hardware that a wide mask could mislead. The software node has just become its `fwnode`.
        unsafe {
            (*dev).pm_domain = ptr::from_ref(&DOMAIN).cast_mut();
            bindings::dma_set_max_seg_size(dev, c_uint::MAX);
            to_result(bindings::dma_set_mask_and_coherent(dev, u64::MAX))?;
            to_result(bindings::device_set_driver_override(
                dev,
                driver.as_char_ptr(),
            ))?;
            to_result(bindings::device_add_software_node(dev, node.as_raw()))?;
            (*(*dev).fwnode).secondary = node.properties();
        }
        Ok(())
    }
}

impl Drop for Registered {
    fn drop(&mut self) {
        let raw = self.0.as_ptr();

        // SAFETY: By the type invariant. The device is cut loose now and not at release, because
        // open files and buffers can keep it alive for longer than the board, and than this module.
        // The core removes a software node from `fwnode` only if that has no secondary node.
        unsafe {
            let dev = &raw mut (*raw).dev;
            bindings::platform_device_del(raw);
            (*dev).pm_domain = ptr::null_mut();
            (*(*dev).fwnode).secondary = ENODEV.to_ptr();
            bindings::device_remove_software_node(dev);
            bindings::platform_device_put(raw);
        }
    }
}
