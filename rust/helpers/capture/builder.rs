// SPDX-License-Identifier: GPL-2.0

//! Registering a capture node.

use super::{
    in_flight::InFlight, metadata::Metadata, stream::Stream, Config, MetaIoctls, Operations,
    MIN_BUFFERS,
};
use crate::{ioctls::forward_ioctls, notifier::Connection, Ioctls, MAX_MEMORY};
use kernel::{prelude::*, str::CString};
use media_base::dma;
use v4l2::{
    vb2::{self, MemOps},
    video,
};

/// The choices that shape a capture node.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Builder {
    number: Option<u8>,
    multi_planar: bool,
    media_centric: bool,
}

impl Builder {
    /// Starts with a single-planar, video-node-centric node with the lowest free number.
    pub fn new() -> Self {
        Self::default()
    }

    /// See [`video::Builder::number`].
    pub fn number(self, number: Option<u8>) -> Self {
        Self { number, ..self }
    }

    /// See [`video::Builder::multi_planar`].
    pub fn multi_planar(self, multi_planar: bool) -> Self {
        Self {
            multi_planar,
            ..self
        }
    }

    /// See [`video::Builder::media_centric`].
    pub fn media_centric(self, media_centric: bool) -> Self {
        Self {
            media_centric,
            ..self
        }
    }

    /// Registers a node for images, and links it to the source of `connection`.
    ///
    /// When the source or the capture device is unbound, a running stream is stopped, readers wake
    /// with an error, and `driver` is dropped.
    ///
    /// Gives `EINVAL` if the channel of `queue` was requested by another device.
    pub fn register<T: Ioctls + Operations>(
        self,
        connection: &Connection<'_>,
        queue: Config,
        driver: T,
    ) -> Result {
        let name = connection.bound.device().parent().name();
        self.register_as::<T, Images>(name, connection, queue, driver)
    }

    /// Like [`Builder::register`], for metadata. The node's name ends in `-meta`.
    pub fn register_metadata<T: MetaIoctls>(
        self,
        connection: &Connection<'_>,
        queue: Config,
        driver: T,
    ) -> Result {
        let parent = connection.bound.device().parent().name();
        let name = CString::try_from_fmt(fmt!("{}-meta", parent))?;
        self.register_as::<T, Metadata>(&name, connection, queue, driver)
    }

    #[inline(never)] // The driver is copied several times, and a probe is deep in the stack.
    fn register_as<T: Operations, Kind: 'static>(
        self,
        name: &CStr,
        connection: &Connection<'_>,
        config: Config,
        driver: T,
    ) -> Result
    where
        Stream<T, Kind>: video::Operations,
    {
        let (device, controller) = (connection.bound.device(), config.channel.device());

        // The node has to end before its channel does.
        if !config.channel.serves(device.parent()) || config.mem_ops == MemOps::Vmalloc {
            return Err(EINVAL);
        }
        let mem_ops = match dma::is_always_bounced(controller) {
            true => MemOps::DmaContig,
            false => config.mem_ops,
        };
        let queue = vb2::Config::new(mem_ops)
            .min_buffers(MIN_BUFFERS)
            .max_memory(MAX_MEMORY);

        // SAFETY: Requesting the channel has linked the node's parent to the controller.
        let queue = unsafe { queue.dma_device(controller.into()) };
        let in_flight = InFlight::new(config)?;

        video::Builder::new()
            .name(name)
            .number(self.number)
            .multi_planar(self.multi_planar)
            .media_centric(self.media_centric)
            .source(connection.bound)
            .frame_sync(in_flight.clone())
            .register_capture(device, queue, Stream::<T, Kind>::new(driver, in_flight)?)
    }
}

/// The kind of a [`Stream`] whose driver has [`Ioctls`].
enum Images {}

forward_ioctls!(Stream<T, Images> where T: Operations);
