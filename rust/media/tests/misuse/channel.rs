// SPDX-License-Identifier: GPL-2.0

//! A capture driver that gives one DMA channel to the queues of two video nodes.
//!
//! A test binds it to a simulated camera in place of `rcam`. The nodes have different pixel
//! formats, so the frames of one show whether the other has configured the channel.

use kernel::{device::Core, platform, prelude::*};
use media::{
    compat::EALREADY,
    helpers::{
        capture::{Channel, FifoProperties, Limits, Queue, Streaming},
        Chain, ImageFormat,
    },
    pixel::{BusCode, Format, Fourcc, Layout, Size},
    v4l2::{
        self,
        format::{BusFormat, PixFormat},
        notifier::{self, Connection},
        vb2::MemOps,
        video::{self, FormatFilter, FormatInfo, QueueStatus},
        Identity,
    },
};

pub(crate) const DRIVER_NAME: &CStr = c"misuse-channel";

const IDENTITY: Identity<'static> = Identity {
    driver: DRIVER_NAME,
    card: c"Two nodes on one channel",
};

const FIFO: FifoProperties<'static> = FifoProperties {
    address: c"rcam,fifo-address",
    width: c"rcam,fifo-width",
    burst: c"rcam,fifo-burst",
};

pub(crate) struct Driver;

impl platform::Driver for Driver {
    type IdInfo = ();
    type Data<'bound> = Self;

    fn probe<'bound>(
        pdev: &'bound platform::Device<Core<'_>>,
        _info: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Self, Error> + 'bound {
        let channel = Channel::request(pdev.as_ref(), c"rx", FIFO, Limits::default())?;
        let device = v4l2::Device::register(pdev.as_ref(), IDENTITY)?;
        notifier::register(device, Notifier { channel })?;
        Ok(Self)
    }
}

/// Registers the nodes once the sensor is there.
struct Notifier {
    channel: Channel,
}

impl notifier::Operations for Notifier {
    fn complete(&mut self, connection: &Connection<'_>) -> Result {
        let request = BusFormat::new(BusCode::YUYV8_1X16, Size::new(320, 240));
        let sensor = Chain::new(connection)?;
        let bus = sensor.set_format(request)?;

        for fourcc in [b"YUYV", b"NV12"] {
            let format = Format::find(Fourcc::new(fourcc)).ok_or(EINVAL)?;
            let node = Node {
                sensor: sensor.clone(),
                channel: self.channel.clone(),
                image: ImageFormat::from_bus(format, &bus).ok_or(EINVAL)?,
            };
            let channel = self.channel.clone();
            let queue = Queue::new(MemOps::DmaSg, channel);
            queue.register(video::Builder::new(), connection, node)?;
        }
        Ok(())
    }
}

/// A video node with one format.
struct Node {
    sensor: Chain,
    channel: Channel,
    image: ImageFormat,
}

#[vtable]
impl video::Operations for Node {
    type Format = PixFormat;

    fn enum_fmt(&self, _filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        let fourcc = self.image.format.fourcc;
        (index == 0).then_some(fourcc.into()).ok_or(EINVAL)
    }

    fn g_fmt(&self) -> PixFormat {
        self.image.into()
    }

    fn try_fmt(&self, _request: &PixFormat) -> Result<PixFormat> {
        Ok(self.g_fmt())
    }

    fn s_fmt(&mut self, _request: &PixFormat, _queue: QueueStatus) -> Result<PixFormat> {
        Ok(self.g_fmt())
    }
}

impl Streaming for Node {
    fn layout(&self) -> &Layout {
        &self.image.layout
    }

    fn prepare_streaming(&mut self) -> Result {
        self.channel.configure(Some(self.image.format.fourcc))
    }

    fn start_streaming(&mut self) -> Result {
        // The nodes share the sensor too, so that only the channel stands in a second stream's way.
        match self.sensor.start() {
            Err(EALREADY) => Ok(()),
            result => result,
        }
    }

    fn stop_streaming(&mut self) {
        self.sensor.stop();
    }
}
