// SPDX-License-Identifier: GPL-2.0

//! The firmware's description of the bus that leads to a capture device.

use crate::{bindings, ffi};
use core::ptr::{self, NonNull};
use kernel::{device::Device, prelude::*};

/// The buses that carry whole frames of pixels. A board that names none may have any of them.
const BUSES: [bindings::v4l2_mbus_type; 5] = [
    bindings::V4L2_MBUS_UNKNOWN,
    bindings::V4L2_MBUS_PARALLEL,
    bindings::V4L2_MBUS_BT656,
    bindings::V4L2_MBUS_CSI2_DPHY,
    bindings::V4L2_MBUS_CSI2_CPHY,
];

/// # Invariants
///
/// We own a reference to the node.
pub(super) struct Endpoint(NonNull<bindings::fwnode_handle>);

impl Endpoint {
    /// Finds and checks the first endpoint of `dev`. If it is missing or wrong, the log says so.
    pub(super) fn of(dev: &Device) -> Result<Self> {
        // SAFETY: `dev` is valid, and the second function accepts a `NULL` node.
        let raw = unsafe {
            let node = bindings::__dev_fwnode(ffi::raw_device(dev));
            bindings::fwnode_graph_get_next_endpoint(node, ptr::null_mut())
        };
        let Some(raw) = NonNull::new(raw) else {
            dev_err!(dev, "there is no port with an endpoint\n");
            return Err(EINVAL);
        };

        // INVARIANT: The function returns a new reference.
        let this = Self(raw);
        let mut parsed = bindings::v4l2_fwnode_endpoint::default();

        // SAFETY: Both are valid, and this way of parsing allocates nothing.
        let errno = unsafe { bindings::v4l2_fwnode_endpoint_parse(this.as_raw(), &mut parsed) };
        if errno != 0 || !BUSES.contains(&parsed.bus_type) {
            dev_err!(
                dev,
                "the endpoint's bus-type and data-lanes give no parallel or CSI-2 bus\n"
            );
            return Err(EINVAL);
        }
        Ok(this)
    }

    pub(super) fn as_raw(&self) -> *mut bindings::fwnode_handle {
        self.0.as_ptr()
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        // SAFETY: By the type invariant.
        unsafe { bindings::fwnode_handle_put(self.as_raw()) };
    }
}
