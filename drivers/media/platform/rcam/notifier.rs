// SPDX-License-Identifier: GPL-2.0

//! Making the nodes when a sensor appears.

use crate::{capture::Capture, config::Dma, metadata::Metadata, source::Source};
use kernel::{device::Device, prelude::*, sync::aref::ARef};
use media::helpers::{
    capture::{Builder, FrameCounter},
    notifier::{self, Connection},
};

/// Waits for the sensor.
pub(crate) struct Notifier {
    dev: ARef<Device>,
    images: Dma,
    metadata: Option<Dma>,
}

impl Notifier {
    pub(crate) fn new(dev: &Device, images: Dma, metadata: Option<Dma>) -> Self {
        Self {
            dev: dev.into(),
            images,
            metadata,
        }
    }
}

impl notifier::Operations for Notifier {
    fn complete(&mut self, connection: &Connection<'_>) -> Result {
        let config = &self.images.config;
        let source = Source::new(connection.remote(), config.triggered)?;
        let builder = Builder::new().media_centric(config.media_centric);

        let capture = Capture::new(&self.dev, self.images.clone(), source.clone())?;
        let queue = self
            .images
            .queue(capture.counter.clone())
            .realigning(!config.self_aligning);
        builder
            .number(config.node_number)
            .multi_planar(config.multi_planar)
            .register(connection, queue, capture)?;

        if let Some(dma) = &self.metadata {
            let metadata = Metadata::new(&self.dev, dma.clone(), source)?;
            builder.register_metadata(connection, dma.queue(FrameCounter::new()?), metadata)?;
        }
        Ok(())
    }
}
