// SPDX-License-Identifier: GPL-2.0

//! Platform devices that no firmware describes.
//!
//! A [`Board`] is a set of platform devices with software nodes, which give drivers the properties
//! and graph endpoints that a device tree would. Reading a number as a string, or a string as a
//! number, gives `EPROTO`. The devices can address all memory, and bind only drivers in Rust.
//!
//! C headers: `include/linux/platform_device.h`, `include/linux/property.h`
//!
//! # Examples
//!
//! ```
//! use kernel::prelude::*;
//! use media::sim::board::{Board, Builder, Value};
//!
//! /// Makes a sensor and a receiver, whose endpoints lead to each other.
//! fn board() -> Result<Board> {
//!     let mut builder = Builder::new();
//!     let upside_down = [(c"rotation", Value::Number(180))];
//!     let sensor = builder.device(c"eye.0", c"eye", &upside_down, ())?;
//!     let receiver = builder.device(c"nerve.0", c"nerve", &[], ())?;
//!     builder.connect(sensor, receiver)?;
//!     builder.register()
//! }
//! ```

use crate::{bindings, ffi};
use core::{any::Any, mem::ManuallyDrop};
use kernel::{
    device::{Bound, Device},
    error::to_result,
    prelude::*,
};

mod device;
mod plug;
mod properties;
mod software_node;

use device::Registered;
pub use plug::Plug;
use software_node::SoftwareNode;

/// The value of a firmware property.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A property that is present if `true`, and has no value.
    Flag(bool),
    /// A number.
    Number(u32),
    /// A number of 64 bits.
    Wide(u64),
    /// Numbers. A property with none is absent.
    Numbers(&'a [u32]),
    /// A string.
    Text(&'a CStr),
    /// Strings. A property with none is absent.
    Texts(&'a [&'a CStr]),
}

/// The name and value of a firmware property.
pub type Property<'a> = (&'a CStr, Value<'a>);

/// One device of a [`Builder`].
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct DeviceId(usize);

struct Planned<'a> {
    name: &'a CStr,
    driver: &'a CStr,
    node: Pin<KBox<SoftwareNode>>,
    /// The `port@0` and `endpoint@0` nodes.
    graph: Option<[Pin<KBox<SoftwareNode>>; 2]>,
}

/// The description of a [`Board`].
#[derive(Default)]
pub struct Builder<'a>(KVec<Planned<'a>>);

impl<'a> Builder<'a> {
    /// Starts with no devices.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a device called `name`, for the platform driver called `driver`.
    ///
    /// The driver gets `wiring` from [`wiring`]. It stands for what hardware has and firmware does
    /// not describe.
    pub fn device(
        &mut self,
        name: &'a CStr,
        driver: &'a CStr,
        properties: &[Property<'_>],
        wiring: impl Any + Send + Sync,
    ) -> Result<DeviceId> {
        let planned = Planned {
            name,
            driver,
            node: SoftwareNode::root(name, properties, KBox::new(wiring, GFP_KERNEL)?)?,
            graph: None,
        };
        let id = DeviceId(self.0.len());
        self.0.push(planned, GFP_KERNEL)?;
        Ok(id)
    }

    /// Gives two devices an endpoint each, and joins those. A device can have only one.
    pub fn connect(&mut self, a: DeviceId, b: DeviceId) -> Result {
        let (first, second) = (a.0.min(b.0), a.0.max(b.0));
        let Some([a, .., b]) = self.0.get_mut(first..=second) else {
            return Err(EINVAL);
        };
        if a.graph.is_some() || b.graph.is_some() {
            return Err(EBUSY);
        }

        let (port_a, port_b) = (a.node.port()?, b.node.port()?);
        let (end_a, end_b) = (port_a.endpoint()?, port_b.endpoint()?);

        // SAFETY: No node is registered yet, and a board frees its nodes together.
        unsafe {
            end_a.lead_to(&end_b);
            end_b.lead_to(&end_a);
        }
        a.graph = Some([port_a, end_a]);
        b.graph = Some([port_b, end_b]);
        Ok(())
    }

    /// Registers the devices in the order in which they were added. Loaded drivers probe at once.
    pub fn register(mut self) -> Result<Board> {
        let mut board = Board {
            devices: KVec::with_capacity(self.0.len(), GFP_KERNEL)?,
            nodes: ManuallyDrop::new(KVec::with_capacity(self.0.len() * 3, GFP_KERNEL)?),
        };
        let mut devices = KVec::with_capacity(self.0.len(), GFP_KERNEL)?;
        for planned in self.0.drain_all() {
            devices.push_within_capacity((planned.name, planned.driver, board.nodes.len()))?;
            board.nodes.push_within_capacity(planned.node)?;
            for node in planned.graph.into_iter().flatten() {
                board.nodes.push_within_capacity(node)?;
            }
        }

        for node in board.nodes.iter() {
            // SAFETY: Its parent comes before it, and the board frees no node that is in use.
            to_result(unsafe { bindings::software_node_register(node.as_raw()) })?;
        }
        for (name, driver, index) in devices {
            let node = board.nodes.get(index).ok_or(EINVAL)?;

            // SAFETY: The node is registered, and the board drops its devices before its nodes.
            let device = unsafe { Registered::new(name, driver, node) }?;
            board.devices.push_within_capacity(device)?;
        }
        Ok(board)
    }
}

/// Registered platform devices. Dropping the board removes them, the last one first.
///
/// # Invariants
///
/// A node comes after its parent in `nodes`, and refers to no node outside it.
pub struct Board {
    devices: KVec<Registered>,
    nodes: ManuallyDrop<KVec<Pin<KBox<SoftwareNode>>>>,
}

// SAFETY: Devices and nodes can be removed from any thread, and wiring is `Send`.
unsafe impl Send for Board {}

// SAFETY: A shared reference gives access to nothing.
unsafe impl Sync for Board {}

impl Drop for Board {
    fn drop(&mut self) {
        while self.devices.pop().is_some() {}

        for node in self.nodes.iter().rev() {
            // SAFETY: The node is valid. If it was never registered, this does nothing.
            unsafe { bindings::software_node_unregister(node.as_raw()) };
        }

        // The core keeps using our memory for as long as anyone holds a handle, and does not say
        // when that ends.
        if self.nodes.iter().any(|node| node.is_in_use()) {
            pr_warn!("a driver holds on to a software node of a removed board\n");
            return;
        }

        // SAFETY: `nodes` is not used again.
        unsafe { ManuallyDrop::drop(&mut self.nodes) };
    }
}

/// Returns the wiring of a device of a [`Board`], or `ENODEV` if it has none of type `T`.
pub fn wiring<T: Any>(dev: &Device<Bound>) -> Result<&T> {
    node_of(dev).and_then(SoftwareNode::wiring).ok_or(ENODEV)
}

/// Returns the wiring of the bound device of any [`Board`] that is called `name`, or `ENODEV` if
/// there is none with wiring of type `T`.
///
/// This waits for the device's driver, so that must not call it.
pub fn find_wiring<T: Any + Clone>(name: &CStr) -> Result<T> {
    // SAFETY: The bus is static, and the name is a C string. The device comes with a reference,
    // which is put at the end. Its lock keeps it bound, if it is.
    unsafe {
        let raw = bindings::platform_find_device_by_name(name.as_char_ptr());
        if raw.is_null() {
            return Err(ENODEV);
        }
        bindings::mutex_lock(&raw mut (*raw).mutex);
        let found = match bindings::device_is_bound(raw) {
            true => wiring(Device::from_raw(raw)).cloned(),
            false => Err(ENODEV),
        };
        bindings::mutex_unlock(&raw mut (*raw).mutex);
        bindings::put_device(raw);
        found
    }
}

fn node_of(dev: &Device<Bound>) -> Option<&SoftwareNode> {
    // SAFETY: `dev` is valid. A board unbinds a device before it frees that device's node.
    unsafe {
        let handle = bindings::__dev_fwnode(ffi::raw_device(dev));
        SoftwareNode::from_raw(bindings::to_software_node(handle))
    }
}
