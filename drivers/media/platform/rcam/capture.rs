// SPDX-License-Identifier: GPL-2.0

//! The state of a video node, and how a node is made when a sensor appears.

use crate::{config::Config, negotiate::Negotiator};
use kernel::{device::Device, prelude::*, sync::aref::ARef};
use media::{
    dmaengine::Channel,
    format::PixFormat,
    notifier::{self, Connection},
    vb2::{self, Backing, FrameCounter},
    video,
};

/// The driver of one video node. It lives for as long as one binding of the sensor.
pub(crate) struct Capture {
    pub(crate) dev: ARef<Device>,
    pub(crate) config: Config,
    pub(crate) channel: Channel,
    pub(crate) negotiator: Negotiator,
    pub(crate) format: PixFormat,
}

/// Waits for the sensor.
pub(crate) struct Binder {
    dev: ARef<Device>,
    config: Config,
    channel: Channel,
}

impl Binder {
    pub(crate) fn new(dev: &Device, config: Config, channel: Channel) -> Self {
        Self {
            dev: dev.into(),
            config,
            channel,
        }
    }
}

impl notifier::Operations for Binder {
    fn complete(&mut self, connection: &Connection<'_>) -> Result {
        let config = self.config;
        let negotiator = Negotiator::new(config, connection.remote());
        let format = negotiator.initial_format().inspect_err(|error| {
            dev_err!(
                self.dev,
                "the sensor and the DMA writer agree on no format: {error:?}\n"
            )
        })?;

        let backing = if config.contiguous {
            Backing::Contiguous
        } else {
            Backing::ScatterGather
        };
        let queue = vb2::Config::new(backing, self.channel.clone(), FrameCounter::new()?)
            .free_running(config.free_running);
        let capture = Capture {
            dev: self.dev.clone(),
            config,
            channel: self.channel.clone(),
            negotiator,
            format,
        };

        video::Builder::new()
            .number(config.node_number)
            .multi_planar(config.multi_planar)
            .media_centric(config.media_centric)
            .register(connection, queue, capture)
    }
}
