// SPDX-License-Identifier: GPL-2.0

//! What the firmware says about a capture device.
//!
//! `Documentation/admin-guide/media/rcam.rst` lists the properties.

use kernel::{
    device::{
        property::{FwNode, Property},
        Device,
    },
    prelude::*,
    str::CString,
};
use media::v4l2::Identity;

/// How a capture device works.
#[derive(Clone, Copy)]
pub(crate) struct Config {
    /// The DMA writer rearranges pixels into any format of their colour model.
    pub(crate) packing: bool,
    /// The DMA writer can leave a gap after each row.
    pub(crate) padding: bool,
    /// The DMA writer needs contiguous buffers, and takes interleaved transfers.
    pub(crate) contiguous: bool,
    /// Applications configure the sensor themselves.
    pub(crate) media_centric: bool,
    /// The node speaks the multi-planar API.
    pub(crate) multi_planar: bool,
    /// The number that the node should have.
    pub(crate) node_number: Option<u8>,
}

impl Config {
    pub(crate) fn read(dev: &Device) -> Result<Self> {
        let node = firmware_node(dev)?;
        let node_number = optional::<u32>(dev, c"rcam,node-number")?
            .map(u8::try_from)
            .transpose()
            .inspect_err(|_| dev_err!(dev, "rcam,node-number must be from 0 to 255\n"))?;

        Ok(Self {
            packing: node.property_read_bool(c"rcam,packing"),
            padding: node.property_read_bool(c"rcam,padding"),
            contiguous: node.property_read_bool(c"rcam,contiguous"),
            media_centric: node.property_read_bool(c"rcam,media-centric"),
            multi_planar: node.property_read_bool(c"rcam,multi-planar"),
            node_number,
        })
    }
}

/// What a capture device calls itself, where the firmware has a say.
pub(crate) struct Names {
    driver: Option<CString>,
    card: Option<CString>,
}

impl Names {
    pub(crate) fn read(dev: &Device) -> Result<Self> {
        Ok(Self {
            driver: optional(dev, c"rcam,driver-name")?,
            card: optional(dev, c"label")?,
        })
    }

    pub(crate) fn identity(&self) -> Identity<'_> {
        Identity {
            driver: self.driver.as_deref().unwrap_or(c"rcam"),
            card: self.card.as_deref().unwrap_or(c"rcam camera"),
        }
    }
}

fn firmware_node(dev: &Device) -> Result<&FwNode> {
    dev.fwnode()
        .ok_or(ENODEV)
        .inspect_err(|_| dev_err!(dev, "no firmware node describes this device\n"))
}

/// Reads a property that may be absent. One that is present but malformed is an error.
fn optional<T: Property>(dev: &Device, name: &CStr) -> Result<Option<T>> {
    let node = firmware_node(dev)?;
    node.property_present(name)
        .then(|| node.property_read(name).required_by(dev))
        .transpose()
}
