// SPDX-License-Identifier: GPL-2.0

//! The feed: an output node whose frames are the scene in front of a sensor.

mod formats;
mod frame;
mod queue;

use core::ops::RangeInclusive;
use formats::Formats;
use kernel::{
    device::{Core, Device},
    platform,
    prelude::*,
    str::CString,
    sync::{aref::ARef, Arc},
};
use media::{
    dev_err_ratelimited,
    helpers::{
        output::{self, Frame},
        FormatRequest, Formatted, ImageFormat, Ioctls,
    },
    pixel::{Fourcc, Interval, Size, SizeRange},
    sim::board,
    v4l2::{
        self,
        colorimetry::Colorimetry,
        ctrl::{self, Control, Controls, Id},
        video::{FormatFilter, FormatInfo, PrivateIoctl, QueueStatus},
        Identity,
    },
};

use frame::FedFrame;
pub(crate) use queue::{FrameQueue, Next, Policy, Reader, TakenFrame};

pub(crate) const DRIVER_NAME: &CStr = c"rcam-sim-feed";

/// The intervals that a producer may name. They pace nothing, but applications set one.
const INTERVALS: RangeInclusive<Interval> = Interval::from_fps(1000)..=Interval {
    numerator: 1000,
    denominator: 1,
};
const DEFAULT_INTERVAL: Interval = Interval::from_fps(30);

/// `RCAM_CID_FEED_FLUSH`.
const FLUSH: Control = Control::button(Id::user(0xe100)).named(c"Flush");

/// What the feed is connected to, and what it calls itself.
pub(crate) struct Wiring {
    pub(crate) queue: Arc<FrameQueue>,
    pub(crate) driver: CString,
    pub(crate) card: CString,
    pub(crate) node: Option<u8>,
    /// Whether the camera can pass JPEG through.
    pub(crate) takes_jpeg: bool,
}

pub(crate) struct Driver;

impl platform::Driver for Driver {
    type IdInfo = ();
    type Data<'bound> = Self;

    fn probe<'bound>(
        pdev: &'bound platform::Device<Core<'_>>,
        _info: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Self, Error> + 'bound {
        let dev = pdev.as_ref();
        let wiring: &Wiring = board::wiring(dev)?;
        let formats = Formats::new(wiring.takes_jpeg);
        let feed = Feed {
            dev: dev.into(),
            queue: wiring.queue.clone(),
            format: formats.initial()?,
            formats,
            interval: DEFAULT_INTERVAL,
        };

        let identity = Identity {
            driver: &wiring.driver,
            card: &wiring.card,
        };
        let flusher = Flusher(wiring.queue.clone());
        output::Builder::new()
            .controls(ctrl::Handler::new(dev, &[FLUSH], flusher)?)
            .number(wiring.node)
            .event(wiring.queue.reader_event())
            .register(v4l2::Device::register(dev, identity)?, feed)?;
        Ok(Self)
    }
}

/// The driver of the feed's one control.
struct Flusher(Arc<FrameQueue>);

impl ctrl::Operations for Flusher {
    fn s_ctrl(&mut self, _id: Id, _controls: &mut Controls<'_>) -> Result {
        self.0.flush();
        Ok(())
    }
}

struct Feed {
    dev: ARef<Device>,
    queue: Arc<FrameQueue>,
    formats: Formats,
    format: ImageFormat,
    interval: Interval,
}

impl Formatted for Feed {
    fn format(&self) -> &ImageFormat {
        &self.format
    }
}

impl output::Operations for Feed {
    fn start_streaming(&mut self) -> Result {
        self.queue.producer_started()
    }

    fn queue_frame(&mut self, frame: Frame) {
        self.queue.add(FedFrame::new(frame, &self.format));
    }

    fn buffer_wanted(&mut self) {
        self.report(self.queue.free_a_buffer());
    }

    fn stop_streaming(&mut self) {
        self.report(self.queue.producer_stopped());
    }

    // ffmpeg sends back the colorimetry that it finds, and would inherit the last producer's.
    fn producer_closed(&mut self) {
        let model = self.format.format.model();
        self.format.colorimetry = Colorimetry::declared(model, Colorimetry::default());
    }
}

impl Feed {
    fn report(&self, kept: Result) {
        if let Err(error) = kept {
            dev_err_ratelimited(&self.dev, fmt!("a frame could not be kept: {error:?}\n"));
        }
    }
}

#[vtable]
impl Ioctls for Feed {
    fn enum_format(&self, _filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        Ok(self.formats.nth(index)?.fourcc.into())
    }

    fn try_format(&self, request: &FormatRequest) -> Result<ImageFormat> {
        self.formats.nearest(request)
    }

    fn set_format(&mut self, request: &FormatRequest, queue: QueueStatus) -> Result<ImageFormat> {
        if queue.busy {
            return Err(EBUSY);
        }
        self.format = self.try_format(request)?;
        Ok(self.format)
    }

    fn enum_frame_size(&self, fourcc: Fourcc, index: u32) -> Result<SizeRange> {
        self.formats.find(fourcc)?;
        (index == 0).then_some(formats::SIZES).ok_or(EINVAL)
    }

    fn interval_range(&self, fourcc: Fourcc, size: Size) -> Result<RangeInclusive<Interval>> {
        let sizes = self.enum_frame_size(fourcc, 0)?;
        let listed = sizes.min.fits_in(size) && size.fits_in(sizes.max);
        listed.then_some(INTERVALS).ok_or(EINVAL)
    }

    fn interval(&self) -> Result<Interval> {
        Ok(self.interval)
    }

    fn set_interval(&mut self, request: Interval, _queue: QueueStatus) -> Result<Interval> {
        let (shortest, longest) = INTERVALS.into_inner();
        self.interval = match request.as_nanos() {
            None => DEFAULT_INTERVAL,
            nanos if nanos < shortest.as_nanos() => shortest,
            nanos if nanos > longest.as_nanos() => longest,
            _ => request,
        };
        Ok(self.interval)
    }

    fn log_status(&self) {
        dev_info!(self.dev, "format: {}\n", self.format);
    }

    fn private_ioctl(&mut self, call: PrivateIoctl<'_>) -> Result {
        rcam_common::ext_pix_format::ioctl(self, call)
    }
}
