// SPDX-License-Identifier: GPL-2.0

//! The state of the node for images.

use crate::{
    bridge::Bridge,
    config::{Config, Dma},
    negotiate::Negotiator,
    source::Source,
};
use kernel::{
    device::Device,
    prelude::*,
    sync::{aref::ARef, Arc},
};
use media::helpers::{
    capture::{Channel, FrameCounter},
    FormatRequest, ImageFormat,
};

/// The driver of the node for images. It lives for as long as one binding of the sensor.
pub(crate) struct Capture {
    pub(crate) dev: ARef<Device>,
    pub(crate) config: Arc<Config>,
    pub(crate) channel: Channel,
    pub(crate) counter: Arc<FrameCounter>,
    pub(crate) source: Source,
    pub(crate) bridge: Bridge,
    pub(crate) negotiator: Negotiator,
    pub(crate) format: ImageFormat,
}

impl Capture {
    #[inline(never)] // Negotiating and registering must not be on the stack together.
    pub(crate) fn new(dev: &Device, dma: Dma, source: Source) -> Result<Self> {
        let bridge = Bridge::new(dev, &dma.config, &source.to_chain())?;
        let negotiator = Negotiator::new(dma.config.clone(), source.clone());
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
            counter: FrameCounter::new()?,
            source,
            bridge,
            negotiator,
            format,
        })
    }

    /// Lets the sensor change its lists, and takes on its format if it has another one then.
    pub(crate) fn reinit_sensor(&mut self) -> Result {
        let sensor = &self.negotiator.sensor;
        let before = sensor.sensor_format()?;
        sensor.with_sensor(|pad| pad.init())?;
        if sensor.sensor_format()? != before {
            self.format = self.negotiator.initial_format()?;
        }
        Ok(())
    }

    /// Takes on the size that the sensor has come to send, in the same pixel format if possible.
    pub(crate) fn follow_sensor(&mut self) -> Result {
        let agreement = self.negotiator.negotiate(&FormatRequest {
            size: self.negotiator.sensor.sensor_format()?.size,
            strides: Default::default(),
            ..self.format.as_request()
        })?;
        self.negotiator.apply(&agreement)?;
        self.format = agreement.memory;
        Ok(())
    }
}
