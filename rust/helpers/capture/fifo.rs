// SPDX-License-Identifier: GPL-2.0

//! The register that a channel reads.

use kernel::{device::Device, prelude::*};

/// The names of the firmware properties that describe the register that a channel reads.
#[derive(Clone, Copy)]
pub struct FifoProperties<'a> {
    /// Required, 64 bits: the address as the DMA controller sees it.
    pub address: &'a CStr,
    /// Required: the bytes in one word, a power of two up to 16.
    pub width: &'a CStr,
    /// Optional: the most words in one burst. The default is 1.
    pub burst: &'a CStr,
}

/// The register from which a channel takes its data.
///
/// A channel reads whatever address it is given, so that comes only from its client's firmware.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fifo {
    pub(super) address: u64,
    pub(super) width: u32,
    pub(super) burst: u32,
}

impl Fifo {
    /// Reads the properties of `dev`. If one is missing or wrong, the log names it.
    pub(super) fn from_firmware(dev: &Device, names: FifoProperties<'_>) -> Result<Self> {
        let node = dev.fwnode().ok_or(ENODEV)?;
        let mut this = Self {
            address: node.property_read(names.address).required_by(dev)?,
            width: node.property_read(names.width).required_by(dev)?,
            burst: 1,
        };
        if node.property_present(names.burst) {
            this.burst = node.property_read(names.burst).required_by(dev)?;
        }

        if !this.width.is_power_of_two() || this.width > 16 {
            dev_err!(dev, "{} must be 1, 2, 4, 8 or 16\n", names.width);
            return Err(EINVAL);
        }
        if this.burst == 0 {
            dev_err!(dev, "{} must be at least 1\n", names.burst);
            return Err(EINVAL);
        }
        Ok(this)
    }
}
