// SPDX-License-Identifier: GPL-2.0

//! A minimal capture driver: YUYV from a sensor, through a DMA channel.
//!
//! `Documentation/driver-api/media/rust-tutorial.rst` explains it piece by piece.

#![forbid(unsafe_code)]

use kernel::{device::Core, platform, prelude::*};
use media::{
    helpers::{
        capture::{Channel, FifoProperties, Limits, Queue, Streaming},
        Chain, ImageFormat,
    },
    pixel::{BusCode, Format, Fourcc, Interval, Layout, Size, SizeRange},
    v4l2::{
        self,
        format::{BusFormat, PixFormat},
        notifier::{self, Connection},
        vb2::MemOps,
        video::{self, FormatFilter, FormatInfo, Intervals, QueueStatus},
        Identity,
    },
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
        notifier::register(device, Notifier { channel })?;
        Ok(Self)
    }
}

/// Waits for the sensor.
struct Notifier {
    channel: Channel,
}

impl notifier::Operations for Notifier {
    fn complete(&mut self, connection: &Connection<'_>) -> Result {
        let sensor = Chain::new(connection)?;
        let camera = Camera {
            image: in_memory(sensor.set_format(on_bus(Size::new(640, 480)))?)?,
            channel: self.channel.clone(),
            sensor,
        };
        let mem_ops = match self.channel.capabilities().scatters {
            true => MemOps::DmaSg,
            false => MemOps::DmaContig,
        };
        let queue = Queue::new(mem_ops, self.channel.clone());
        queue.register(video::Builder::new(), connection, camera)
    }
}

/// The state of the video node.
struct Camera {
    sensor: Chain,
    channel: Channel,
    image: ImageFormat,
}

const CODE: BusCode = BusCode::YUYV8_1X16;
const FOURCC: Fourcc = Fourcc::new(b"YUYV");

fn on_bus(size: Size) -> BusFormat {
    BusFormat::new(CODE, size)
}

fn in_memory(bus: BusFormat) -> Result<ImageFormat> {
    let format = Format::find(FOURCC).ok_or(EINVAL)?;
    ImageFormat::from_bus(format, &bus).ok_or(EINVAL)
}

/// Refuses what an application should not have asked for.
fn require(condition: bool, error: Error) -> Result {
    condition.then_some(()).ok_or(error)
}

#[vtable]
impl video::Operations for Camera {
    type Format = PixFormat;

    fn enum_fmt(&self, _filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        require(index == 0, EINVAL)?;
        Ok(FOURCC.into())
    }

    fn g_fmt(&self) -> PixFormat {
        self.image.into()
    }

    fn try_fmt(&self, request: &PixFormat) -> Result<PixFormat> {
        Ok(in_memory(self.sensor.try_format(on_bus(request.size))?)?.into())
    }

    fn s_fmt(&mut self, request: &PixFormat, queue: QueueStatus) -> Result<PixFormat> {
        require(!queue.busy, EBUSY)?;
        let size = self.try_fmt(request)?.size;
        self.image = in_memory(self.sensor.set_format(on_bus(size))?)?;
        Ok(self.g_fmt())
    }

    fn enum_framesizes(&self, fourcc: Fourcc, index: u32) -> Result<SizeRange> {
        require(fourcc == FOURCC, EINVAL)?;
        self.sensor
            .with_sensor(|pad| pad.enum_frame_size(CODE, index))
    }

    fn enum_frameintervals(&self, fourcc: Fourcc, size: Size, index: u32) -> Result<Intervals> {
        require(fourcc == FOURCC, EINVAL)?;
        self.sensor
            .with_sensor(|pad| pad.enum_frame_interval(CODE, size, index))
            .map(Intervals::Discrete)
    }

    fn g_parm(&self) -> Result<Interval> {
        self.sensor.interval()
    }

    fn s_parm(&mut self, request: Interval, queue: QueueStatus) -> Result<Interval> {
        require(!queue.streaming, EBUSY)?;
        self.sensor.set_interval(request)
    }
}

impl Streaming for Camera {
    fn layout(&self) -> &Layout {
        &self.image.layout
    }

    fn prepare_streaming(&mut self) -> Result {
        // An application may have changed the sensor through its own node.
        if in_memory(self.sensor.format()?) != Ok(self.image) {
            let restored = self.sensor.set_format(on_bus(self.image.size))?;
            require(in_memory(restored) == Ok(self.image), EPIPE)?;
        }
        // The bytes on the bus are YUYV already, so the channel has nothing to rearrange.
        self.channel.configure(None)
    }

    fn start_streaming(&mut self) -> Result {
        self.sensor.start()
    }

    fn stop_streaming(&mut self) {
        self.sensor.stop();
    }
}
