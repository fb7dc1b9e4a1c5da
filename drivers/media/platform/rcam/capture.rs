// SPDX-License-Identifier: GPL-2.0

//! The state of the node for images.

use crate::{bridge::Bridge, dma::Dma, negotiate::Negotiator, options::Options, source::Source};
use kernel::{
    device::Device,
    prelude::*,
    sync::{aref::ARef, Arc},
};
use media::{
    helpers::ImageFormat,
    v4l2::format::{Field, PixFormat},
};

/// The driver of the node for images. It lives for as long as one binding of the sensor.
pub(crate) struct Capture {
    pub(crate) dev: ARef<Device>,
    pub(crate) options: Arc<Options>,
    pub(crate) dma: Dma,
    pub(crate) source: Source,
    pub(crate) bridge: Bridge,
    pub(crate) negotiator: Negotiator,
    /// The present format.
    pub(crate) image: ImageFormat,
}

impl Capture {
    #[inline(never)] // Negotiating and registering must not be on the stack together.
    pub(crate) fn new(
        dev: &Device,
        options: Arc<Options>,
        dma: Dma,
        source: Source,
    ) -> Result<Self> {
        let bridge = match options.media_centric {
            true => Bridge::default(),
            false => Bridge::new(dev, &source.sensor)?,
        };
        let negotiator = Negotiator::new(dma.writer.clone(), options.clone(), source.clone());
        let image = negotiator.initial_format().inspect_err(|error| {
            dev_err!(
                dev,
                "the sensor and the DMA writer agree on no format: {error:?}\n"
            )
        })?;
        Ok(Self {
            dev: dev.into(),
            options,
            dma,
            source,
            bridge,
            negotiator,
            image,
        })
    }

    /// Returns which lines the sensor sends in each image. An application has no choice of it.
    pub(crate) fn field(&self) -> Field {
        self.source.sensor.field().unwrap_or(Field::NONE)
    }

    /// Takes on the size that the sensor has come to send, in the same pixel format if possible.
    pub(crate) fn follow_sensor(&mut self) -> Result {
        let agreement = self.negotiator.negotiate(&PixFormat {
            size: self.source.sensor.sensor_format()?.size,
            planes: Default::default(),
            ..self.image.into()
        })?;
        self.negotiator.apply(&agreement)?;
        self.image = agreement.image;
        Ok(())
    }
}
