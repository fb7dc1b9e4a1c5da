// SPDX-License-Identifier: GPL-2.0

//! Video capture from a sensor, through a dmaengine channel.
//!
//! The driver speaks two interfaces and nothing else: a V4L2 sub-device for the sensor, and a DMA
//! channel for the pixels. It never touches a pixel. What the DMA writer can do comes from the
//! firmware: see [`config`]. A second channel gives a node for the sensor's [`metadata`].
//!
//! # Limitations
//!
//! - Sub-devices between the sensor and the DMA channel must pass the format through, unless the
//!   camera is media-centric. Their controls and the sensor's are then only on their own nodes.
//! - One stream on each link: there is no routing.
//! - A DMA channel cannot tell fields apart, so alternating ones are counted.

#![forbid(unsafe_code)]
#![deny(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod bridge;
mod capture;
mod catalogue;
mod config;
mod ioctl;
mod metadata;
mod negotiate;
mod notifier;
mod receiver;
mod source;
mod storage;
mod stream;

use config::{Dma, Names};
use kernel::{device::Core, of, platform, prelude::*};
use media::{helpers, pm, v4l2};
use notifier::Notifier;

struct Rcam;

media::compat::of_device_table!(
    OF_TABLE,
    <Rcam as platform::Driver>::IdInfo,
    [(of::DeviceId::new(c"rcam,capture"), ())]
);

impl platform::Driver for Rcam {
    type IdInfo = ();
    type Data<'bound> = Self;
    const OF_ID_TABLE: Option<of::IdTable<Self::IdInfo>> = Some(&OF_TABLE);

    fn probe<'bound>(
        pdev: &'bound platform::Device<Core<'_>>,
        _info: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Self, Error> + 'bound {
        let dev = pdev.as_ref();
        pm::enable_runtime(dev)?;
        let names = Names::read(dev)?;
        let images = Dma::request(dev, c"rx", config::FIFO)?;
        let metadata = config::has_channel(dev, c"meta")?
            .then(|| Dma::request(dev, c"meta", config::META_FIFO))
            .transpose()?;

        let device = v4l2::Device::register(dev, names.identity())?;
        helpers::notifier::register(device, Notifier::new(dev, images, metadata))?;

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

media::parameters! {
    module: "rcam",
    media_centric: Switch = "Let applications configure the sub-devices (V4L2_CAP_IO_MC)",
    multi_planar: Switch = "Use the multi-planar API",
}
