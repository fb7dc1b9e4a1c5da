// SPDX-License-Identifier: GPL-2.0

//! What the driver does only because the simulated board needs it.
//!
//! Each is switched on by a firmware property, so hardware may use it too. None that we know does.
//!
//! - **Packing**: the DMA writer makes several pixel formats of one bus code.
//! - **Invented bus codes**: a webcam has other sizes in each format, but a sensor lists them by
//!   code. So the simulated one has a code for each format, and for H.264 and HEVC.
//! - **Changing modes**: the sensor offers the mode of whoever feeds it.

use crate::firmware::flag;
use kernel::{device::Device, prelude::*};
use media::{
    helpers::{
        capture::{Capabilities, PACKING_WRITER},
        Chain,
    },
    pixel::{BusCode, Format, Fourcc},
};

/// The extensions that the firmware has switched on.
#[derive(Clone, Copy)]
pub(crate) struct Extensions {
    packing: bool,
    changing_modes: bool,
}

impl Extensions {
    pub(crate) fn read(dev: &Device, channel: &Capabilities) -> Result<Self> {
        let packing = flag(dev, c"rcam,packing");
        if packing && !channel.packs {
            dev_err!(
                dev,
                "rcam,packing needs a DMA controller with {}\n",
                PACKING_WRITER
            );
            return Err(EINVAL);
        }
        Ok(Self {
            packing,
            changing_modes: flag(dev, c"rcam,changing-modes"),
        })
    }

    /// Returns whether the DMA writer rearranges pixels, into any format of their colour model.
    pub(crate) fn packs(self) -> bool {
        self.packing
    }

    /// Returns what the DMA channel has to be told before it writes `format`.
    pub(crate) fn packing_for(self, format: &Format) -> Option<Fourcc> {
        self.packing.then_some(format.fourcc)
    }

    /// Returns those `pairs` of `rcam,bus-formats` whose order is that of `VIDIOC_ENUM_FMT`.
    pub(crate) fn ranked<T>(self, pairs: &[T]) -> &[T] {
        if self.packing {
            pairs
        } else {
            &[]
        }
    }

    /// Returns the code whose format `VIDIOC_ENUM_FMT` lists first. The firmware cannot know which
    /// mode a sensor with changing modes prefers at present.
    pub(crate) fn favourite(self, mut sent: impl Iterator<Item = BusCode>) -> Option<BusCode> {
        sent.next().filter(|_| self.changing_modes)
    }

    /// Lets a sensor with changing modes change them. Returns whether it has a new format then.
    pub(crate) fn renew_modes(self, sensor: &Chain) -> Result<bool> {
        if !self.changing_modes {
            return Ok(false);
        }
        let before = sensor.sensor_format()?;
        sensor.with_sensor(|pad| pad.command(rcam_common::RENEW_MODES))?;
        Ok(sensor.sensor_format()? != before)
    }
}

/// Returns whether frames of `format` may stay away for any time, as an encoder's do without input.
pub(crate) fn may_pause(format: &Format) -> bool {
    format.is_inter_coded()
}
