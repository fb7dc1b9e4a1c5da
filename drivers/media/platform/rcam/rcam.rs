// SPDX-License-Identifier: GPL-2.0

//! Video capture from a sensor, through a dmaengine channel.
//!
//! The driver speaks two interfaces and nothing else: a V4L2 sub-device for the sensor, and a DMA
//! channel for the pixels. It never touches a pixel. What the DMA writer can do comes from the
//! firmware: see [`config`].
//!
//! # Limitations
//!
//! - The sensor is the only sub-device, and must be able to list its bus codes and frame sizes.
//! - Video is progressive.

#![forbid(unsafe_code)]
#![deny(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod capture;
mod catalogue;
mod config;
mod extended;
mod ioctl;
mod negotiate;
mod stream;

use capture::Binder;
use config::{Config, Names};
use kernel::{device::Core, platform, prelude::*};
use media::{dmaengine::Channel, notifier, v4l2};

struct Rcam;

impl platform::Driver for Rcam {
    type IdInfo = ();
    type Data<'bound> = Self;

    fn probe<'bound>(
        pdev: &'bound platform::Device<Core<'_>>,
        _info: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Self, Error> + 'bound {
        let dev = pdev.as_ref();
        let config = Config::read(dev)?;
        let names = Names::read(dev)?;

        let channel = Channel::request(dev, c"rx")?;
        let device = v4l2::Device::register(dev, names.identity())?;
        notifier::register(device, Binder::new(dev, config, channel))?;

        Ok(Self)
    }
}

kernel::module_platform_driver! {
    type: Rcam,
    name: "rcam",
    description: "Video capture from a sensor through a DMA channel",
    license: "GPL",
    alias: ["platform:rcam"],
}
