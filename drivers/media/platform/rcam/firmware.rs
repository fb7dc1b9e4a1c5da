// SPDX-License-Identifier: GPL-2.0

//! Reading the firmware's properties.
//!
//! `Documentation/devicetree/bindings/media/rcam,capture.yaml` defines them.

use kernel::{
    device::{
        property::{FwNode, Property},
        Device,
    },
    prelude::*,
};

pub(crate) fn node(dev: &Device) -> Result<&FwNode> {
    dev.fwnode()
        .ok_or(ENODEV)
        .inspect_err(|_| dev_err!(dev, "no firmware node describes this device\n"))
}

pub(crate) fn flag(dev: &Device, name: &CStr) -> bool {
    dev.fwnode()
        .is_some_and(|node| node.property_read_bool(name))
}

/// Reads a property that may be absent. One that is present but malformed is an error.
pub(crate) fn optional<T: Property>(dev: &Device, name: &CStr) -> Result<Option<T>> {
    let node = node(dev)?;
    node.property_present(name)
        .then(|| node.property_read(name).required_by(dev))
        .transpose()
}

/// Like [`optional`], for an array. One that is absent is empty.
pub(crate) fn numbers(dev: &Device, name: &CStr) -> Result<KVec<u32>> {
    let node = node(dev)?;
    if !node.property_present(name) {
        return Ok(KVec::new());
    }
    // If they cannot be counted, reading one fails with a message.
    let count = node.property_count_elem::<u32>(name).unwrap_or(1);
    node.property_read_array_vec(name, count)?.required_by(dev)
}

/// Returns whether the firmware gives `dev` a DMA channel called `name`.
pub(crate) fn has_channel(dev: &Device, name: &CStr) -> Result<bool> {
    match node(dev)?.property_match_string(c"dma-names", name) {
        // The match allocates memory, and a lack of that does not mean that there is no channel.
        Err(error) if error == ENOMEM => Err(error),
        result => Ok(result.is_ok()),
    }
}
