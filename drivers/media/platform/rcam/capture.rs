// SPDX-License-Identifier: GPL-2.0

//! The state of the node for images.

use crate::{
    config::{Config, Dma},
    negotiate::Negotiator,
    source::Source,
};
use kernel::{device::Device, prelude::*, sync::aref::ARef};
use media::helpers::{capture::Channel, ImageFormat};

/// The driver of the node for images. It lives for as long as one binding of the sensor.
pub(crate) struct Capture {
    pub(crate) dev: ARef<Device>,
    pub(crate) config: Config,
    pub(crate) channel: Channel,
    pub(crate) source: Source,
    pub(crate) negotiator: Negotiator,
    pub(crate) format: ImageFormat,
}

impl Capture {
    pub(crate) fn new(dev: &Device, dma: Dma, source: Source) -> Result<Self> {
        let negotiator = Negotiator::new(dma.config, source.clone());
        let format = negotiator.initial_format().inspect_err(|error| {
            dev_err!(
                dev,
                "the sensor and the DMA writer agree on no format: {error:?}\n"
            )
        })?;
        Ok(Self {
            dev: dev.into(),
            config: dma.config,
            channel: dma.channel,
            source,
            negotiator,
            format,
        })
    }
}
