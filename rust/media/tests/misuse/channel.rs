// SPDX-License-Identifier: GPL-2.0

//! A capture driver that gives one DMA channel to the queues of two video nodes.
//!
//! A test binds it to a simulated camera in place of `rcam`. The nodes have different pixel
//! formats, so the frames of one show whether the other has configured the channel.

use kernel::{device::Core, platform, prelude::*};
use media::{
    compat::EALREADY,
    dmaengine::{Channel, FifoProperties, Limits},
    format::{BusFormat, Conversions, FormatRequest, PixFormat},
    notifier::{self, Connection},
    pixel::{BusCode, Format, Fourcc, Size},
    subdev::Remote,
    v4l2::{self, Identity},
    vb2::{self, Backing, Buffer, FrameCounter, Writer},
    video::{self, FormatFilter, FormatInfo, QueueStatus},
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
        let bus = connection.remote().set_format(request)?;

        for fourcc in [b"YUYV", b"NV12"] {
            let format = Format::find(Fourcc::new(fourcc)).ok_or(EINVAL)?;
            let node = Node {
                sensor: connection.remote(),
                channel: self.channel.clone(),
                format: PixFormat::from_bus(format, &bus).ok_or(EINVAL)?,
            };
            let channel = self.channel.clone();
            let queue = vb2::Config::new(Backing::ScatterGather, channel, FrameCounter::new()?);
            video::Builder::new().register(connection, queue, node)?;
        }
        Ok(())
    }
}

/// A video node with one format.
struct Node {
    sensor: Remote,
    channel: Channel,
    format: PixFormat,
}

#[vtable]
impl video::Operations for Node {
    fn enum_format(&self, _filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        let info = FormatInfo {
            fourcc: self.format.format.fourcc,
            conversions: Conversions::NONE,
        };
        (index == 0).then_some(info).ok_or(EINVAL)
    }

    fn try_format(&self, _request: &FormatRequest) -> Result<PixFormat> {
        Ok(self.format)
    }

    fn set_format(&mut self, _request: &FormatRequest, _queue: QueueStatus) -> Result<PixFormat> {
        Ok(self.format)
    }
}

impl vb2::Formatted for Node {
    fn format(&self) -> &PixFormat {
        &self.format
    }
}

impl vb2::Operations for Node {
    fn prepare_streaming(&mut self) -> Result {
        self.channel.configure(Some(self.format.format.fourcc))
    }

    fn queue_buffer(&mut self, buffer: Buffer, writer: Writer<'_>) {
        // The application learns of a failure through the queue.
        let _ = writer.fill(buffer, &self.format.layout);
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
