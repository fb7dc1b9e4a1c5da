// SPDX-License-Identifier: GPL-2.0

//! A driver that reads each property as a kind of value that it is not, and logs the result.

use crate::DEVICE;
use kernel::{
    device::{
        property::{FwNode, Property},
        Core, Device,
    },
    platform,
    prelude::*,
    str::CString,
};
use media::sim::board::{Builder, Value};

pub(crate) const DRIVER_NAME: &CStr = c"misuse-properties";

/// Adds a device that has numbers and text.
pub(crate) fn add_values(board: &mut Builder<'_>) -> Result {
    // The numbers are the address of a string, so a read that is let through does not oops.
    let address = c"forged".as_char_ptr().addr() as u64;
    let halves = [address as u32, (address >> 32) as u32];
    let properties = [
        (c"wide", Value::Wide(address)),
        (c"numbers", Value::Numbers(&halves)),
        (c"text", Value::Text(c"text")),
    ];
    board.device(DEVICE, DRIVER_NAME, &properties, ()).map(drop)
}

/// Adds a device that has an endpoint, and a peer without a driver for that to lead to.
pub(crate) fn add_reference(board: &mut Builder<'_>) -> Result {
    let reader = board.device(DEVICE, DRIVER_NAME, &[], ())?;
    let peer = board.device(c"misuse.1", c"none", &[], ())?;
    board.connect(reader, peer)
}

pub(crate) struct Driver;

impl platform::Driver for Driver {
    type IdInfo = ();
    type Data<'bound> = Self;

    fn probe<'bound>(
        pdev: &'bound platform::Device<Core<'_>>,
        _info: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Self, Error> + 'bound {
        let dev: &Device = pdev.as_ref();
        let node = dev.fwnode().ok_or(ENODEV)?;
        if let Some(port) = node.children().next() {
            let endpoint = port.children().next().ok_or(ENODEV)?;
            log_read::<CString>(dev, &endpoint, c"remote-endpoint", "a string");
        } else {
            log_read::<CString>(dev, node, c"wide", "a string");
            log_read::<CString>(dev, node, c"numbers", "a string");
            log_read::<u32>(dev, node, c"text", "a u32");
            log_read::<u64>(dev, node, c"text", "a u64");
        }
        Ok(Self)
    }
}

/// Logs the error as a number, since not every kernel has the names.
fn log_read<T: Property>(dev: &Device, node: &FwNode, name: &CStr, kind: &str) {
    match node.property_read::<T>(name).required_by(dev) {
        Ok(_) => dev_info!(dev, "{} as {kind}: read\n", name),
        Err(error) => dev_info!(dev, "{} as {kind}: error {}\n", name, error.to_errno()),
    }
}
