// SPDX-License-Identifier: GPL-2.0

//! A minimal capture driver: YUYV from a sensor, through a DMA channel.
//!
//! `Documentation/driver-api/media/rust-tutorial.rst` explains it piece by piece.

#![forbid(unsafe_code)]

use kernel::{device::Core, platform, prelude::*};
use media::{
    dmaengine::{Channel, FifoProperties, Limits},
    format::{BusFormat, Conversions, FormatRequest, PixFormat},
    notifier::{self, Connection},
    pixel::{BusCode, Format, Fourcc, Interval, Size, SizeRange},
    subdev::Remote,
    v4l2::{self, Identity},
    vb2::{self, Backing, Buffer, FrameCounter, Writer},
    video::{self, FormatFilter, FormatInfo, QueueStatus},
};

kernel::module_platform_driver! {
    type: Driver,
    name: "rust_camera",
    description: "A minimal capture driver in Rust",
    license: "GPL",
}

const IDENTITY: Identity<'static> = Identity {
    driver: c"rust_camera",
    card: c"Rust sample camera",
};

const FIFO: FifoProperties<'static> = FifoProperties {
    address: c"rcam,fifo-address",
    width: c"rcam,fifo-width",
    burst: c"rcam,fifo-burst",
};

struct Driver;

impl platform::Driver for Driver {
    type IdInfo = ();
    type Data<'bound> = Self;

    fn probe<'bound>(
        pdev: &'bound platform::Device<Core<'_>>,
        _info: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Self, Error> + 'bound {
        let channel = Channel::request(pdev.as_ref(), c"rx", FIFO, Limits::default())?;
        let device = v4l2::Device::register(pdev.as_ref(), IDENTITY)?;
        notifier::register(device, Binder { channel })?;
        Ok(Self)
    }
}

/// Waits for the sensor.
struct Binder {
    channel: Channel,
}

impl notifier::Operations for Binder {
    fn complete(&mut self, connection: &Connection<'_>) -> Result {
        let sensor = connection.remote();
        let camera = Camera {
            format: in_memory(sensor.set_format(on_bus(Size::new(640, 480)))?)?,
            channel: self.channel.clone(),
            sensor,
        };
        let backing = match self.channel.capabilities().scatters {
            true => Backing::ScatterGather,
            false => Backing::Contiguous,
        };
        let queue = vb2::Config::new(backing, self.channel.clone(), FrameCounter::new()?);
        video::Builder::new().register(connection, queue, camera)
    }
}

/// The state of the video node.
struct Camera {
    sensor: Remote,
    channel: Channel,
    format: PixFormat,
}

const CODE: BusCode = BusCode::YUYV8_1X16;
const FOURCC: Fourcc = Fourcc::new(b"YUYV");

fn on_bus(size: Size) -> BusFormat {
    BusFormat::new(CODE, size)
}

fn in_memory(bus: BusFormat) -> Result<PixFormat> {
    let format = Format::find(FOURCC).ok_or(EINVAL)?;
    PixFormat::from_bus(format, &bus).ok_or(EINVAL)
}

/// Refuses what an application should not have asked for.
fn require(condition: bool, error: Error) -> Result {
    condition.then_some(()).ok_or(error)
}

#[vtable]
impl video::Operations for Camera {
    fn enum_format(&self, _filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        require(index == 0, EINVAL)?;
        Ok(FormatInfo {
            fourcc: FOURCC,
            conversions: Conversions::NONE,
        })
    }

    fn try_format(&self, request: &FormatRequest) -> Result<PixFormat> {
        in_memory(self.sensor.try_format(on_bus(request.size))?)
    }

    fn set_format(&mut self, request: &FormatRequest, queue: QueueStatus) -> Result<PixFormat> {
        require(!queue.busy, EBUSY)?;
        let size = self.try_format(request)?.size;
        self.format = in_memory(self.sensor.set_format(on_bus(size))?)?;
        Ok(self.format)
    }

    fn enum_frame_size(&self, fourcc: Fourcc, index: u32) -> Result<SizeRange> {
        require(fourcc == FOURCC, EINVAL)?;
        self.sensor
            .frame_sizes(CODE)
            .nth(index.try_into()?)
            .ok_or(EINVAL)
    }

    fn enum_frame_interval(&self, fourcc: Fourcc, size: Size, index: u32) -> Result<Interval> {
        require(fourcc == FOURCC, EINVAL)?;
        self.sensor.frame_interval(CODE, size, index)
    }

    fn interval(&self) -> Result<Interval> {
        self.sensor.interval()
    }

    fn set_interval(&mut self, request: Interval, queue: QueueStatus) -> Result<Interval> {
        require(!queue.streaming, EBUSY)?;
        self.sensor.set_interval(request)
    }
}

impl vb2::Formatted for Camera {
    fn format(&self) -> &PixFormat {
        &self.format
    }
}

impl vb2::Operations for Camera {
    fn prepare_streaming(&mut self) -> Result {
        // An application may have changed the sensor through its own node.
        if in_memory(self.sensor.format()?) != Ok(self.format) {
            let restored = self.sensor.set_format(on_bus(self.format.size))?;
            require(in_memory(restored) == Ok(self.format), EPIPE)?;
        }
        self.channel.configure(Some(FOURCC))
    }

    fn queue_buffer(&mut self, buffer: Buffer, writer: Writer<'_>) {
        // The application learns of a failure through the queue.
        let _ = writer.fill(buffer, &self.format.layout);
    }

    fn start_streaming(&mut self) -> Result {
        self.sensor.start()
    }

    fn stop_streaming(&mut self) {
        self.sensor.stop();
    }
}
