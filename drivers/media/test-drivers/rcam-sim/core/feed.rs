// SPDX-License-Identifier: GPL-2.0

//! The feed: an output node whose frames are the scene in front of one or more sensors.

mod controls;
mod formats;
mod frame;
mod hub;
mod intake;
mod reserve;
mod tap;

use core::ops::RangeInclusive;
use kernel::{
    device::{Core, Device},
    platform,
    prelude::*,
    str::CString,
    sync::{aref::ARef, static_lock_class, Arc},
    time::Delta,
};
use media::{
    dev_err_ratelimited,
    helpers::{
        output::{self, Frame, WRITE_BUFFERS},
        FormatRequest, Formatted, ImageFormat, Ioctls,
    },
    imaging::{AccessUnit, Footage},
    memory::Shared,
    pixel::{select_size, Format, Fourcc, Interval, Layout, Model, Size, SizeRange},
    sim::board,
    v4l2::{
        self,
        colorimetry::Colorimetry,
        video::{FormatFilter, FormatInfo, PrivateIoctl, QueueStatus},
        Identity,
    },
    work::DelayedWork,
};

pub(crate) use formats::Formats;
pub(crate) use frame::FedFrame;
pub(crate) use hub::{FeedGuard, Hub, ProducerMode};
use intake::Intake;
pub(crate) use intake::Unlabelled;
use reserve::Reserve;
pub(crate) use tap::{FollowedMode, Reader, Tap};

pub(crate) const DRIVER_NAME: &CStr = c"rcam-sim-feed";

/// The intervals that a producer may name. They pace nothing, but a camera may follow them.
const INTERVALS: RangeInclusive<Interval> = Interval::from_fps(1000)..=Interval {
    numerator: 1000,
    denominator: 1,
};
const DEFAULT_INTERVAL: Interval = Interval::from_fps(30);

/// How long the expiry of frames sleeps while no hold runs.
const NO_HOLD: Delta = Delta::from_secs(86_400);

/// What the camera that a feed belongs to can do with compressed frames.
pub(crate) trait Passage: Send + Sync {
    /// Returns whether a reader can be given frames of `format` and `size` as they are.
    fn passes(&self, format: &Format, size: Size) -> bool;
}

/// What the feed is connected to, and what it calls itself.
#[derive(Clone)]
pub(crate) struct Wiring {
    pub(crate) hub: Arc<Hub>,
    /// Its driver's name and its card's.
    pub(crate) names: Arc<[CString; 2]>,
    pub(crate) node: Option<u8>,
    pub(crate) formats: Formats,
    pub(crate) passage: Arc<dyn Passage>,
    pub(crate) unlabelled: Unlabelled,
    /// Whether the camera takes on the interval that a producer names.
    pub(crate) is_followed: bool,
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
        let hub = wiring.hub.clone();
        let expire = move || hub.expire().unwrap_or(NO_HOLD);
        let feed = Feed {
            dev: dev.into(),
            wiring: wiring.clone(),
            format: wiring.formats.initial()?,
            interval: DEFAULT_INTERVAL,
            replaced: None,
            intake: None,
            reserve: Reserve::default(),
            expiry: DelayedWork::new(static_lock_class!(), expire)?,
        };

        let [driver, card] = &*wiring.names;
        output::Builder::new()
            .controls(controls::handler(dev, wiring.hub.clone())?)
            .number(wiring.node)
            .event(wiring.hub.reader_event.clone())
            .register(
                v4l2::Device::register(dev, Identity { driver, card })?,
                feed,
            )?;
        Ok(Self)
    }
}

struct Feed {
    dev: ARef<Device>,
    wiring: Wiring,
    format: ImageFormat,
    interval: Interval,
    /// What was asked for in vain, until a frame shows that the producer has noticed.
    replaced: Option<(Fourcc, Size)>,
    /// Present throughout a stream.
    intake: Option<KBox<Intake>>,
    reserve: Reserve,
    /// Frees the last frames when their hold ends, also if no reader is there to notice.
    expiry: DelayedWork,
}

impl Formatted for Feed {
    fn format(&self) -> &ImageFormat {
        &self.format
    }
}

impl output::Operations for Feed {
    // ffmpeg ignores an adjusted format, and writes each frame in one call.
    fn check_write(&mut self, len: usize) -> Result {
        // An error here can be tried again, whereas one in `queue_frame` ends the stream.
        if self.intake.is_some() {
            self.fill_reserve(1, WRITE_BUFFERS as usize)?;
        }

        let frame = self.format.layout.memory_bytes(0) as usize;
        match self.replaced {
            Some((fourcc, size)) if len.checked_rem(frame) != Some(0) => self.refuse(fmt!(
                "{} cannot be shown: {len} bytes are no frame of the {} in its place ({frame})",
                format_args!("{fourcc} {size}"),
                self.format
            )),
            _ => {
                self.replaced = None;
                Ok(())
            }
        }
    }

    fn start_streaming(&mut self, queued: usize) -> Result {
        let ImageFormat { format, size, .. } = self.format;
        if format.model() == Model::Compressed && !self.wiring.passage.passes(format, size) {
            return self.refuse(fmt!(
                "{} cannot be shown: the camera lacks that size, and decodes nothing",
                self.format
            ));
        }
        let intake = Intake::new(&self.format, self.wiring.unlabelled)?;
        let intake = KBox::new(intake, GFP_KERNEL)?;
        let mode = ProducerMode {
            // `feed_encoding` is not passed on: ffmpeg, for one, reads any camera as BT.601.
            footage: Footage {
                encoding: self.format.colorimetry.matrix(),
                ..intake.description.footage
            },
            interval: self.interval,
        };
        self.fill_reserve(queued.max(1), usize::MAX)
            .and_then(|()| self.wiring.hub.producer_started(mode))
            .inspect_err(|_| self.reserve = Reserve::default())?;
        self.intake = Some(intake);
        Ok(())
    }

    fn queue_frame(&mut self, frame: Frame) -> Result {
        if self.format.format.is_inter_coded() && !frame.read(has_start_code)? {
            return self.refuse(fmt!(
                "{} cannot be shown: a frame begins with no start code, as in MP4",
                self.format
            ));
        }
        self.fill_reserve(1, usize::MAX)?;
        let intake = self.intake.as_mut().ok_or(EINVAL)?;
        let hub = &self.wiring.hub;
        hub.add(intake.take(frame, hub, &mut self.reserve)?)
    }

    fn buffer_wanted(&mut self) {
        let kept = self.wiring.hub.free_a_buffer(&mut self.reserve);
        self.report(kept);
    }

    fn stop_streaming(&mut self) {
        let kept = self.wiring.hub.producer_stopped(&mut self.reserve);
        self.report(kept);
        (self.intake, self.reserve) = (None, Reserve::default());
        self.expiry.kick();
    }

    // A producer that sends back the colorimetry or the stride that it finds, or names no interval,
    // would inherit the last one's. ffmpeg does all three.
    fn producer_closed(&mut self) {
        let model = self.format.format.color_model();
        self.format.colorimetry = Colorimetry::declared(model, Colorimetry::default());
        self.format.layout = self.tight_layout().unwrap_or(self.format.layout);
        self.replaced = None;
        if self.wiring.is_followed {
            self.interval = DEFAULT_INTERVAL;
        }
    }
}

impl Feed {
    /// Answers `request`. If that changes the format, fields that merely echo G_FMT are ignored.
    fn nearest(&self, request: &FormatRequest) -> Result<ImageFormat> {
        let (mut request, present) = (*request, self.format.as_request());

        // ffmpeg echoes the full range of a previous grey or JPEG format.
        let model = self.format.format.color_model();
        if request.colorimetry == present.colorimetry
            && request.fourcc != present.fourcc
            && matches!(model, Model::Grey | Model::Compressed)
        {
            request.colorimetry = Colorimetry::default();
        }
        if (request.strides, request.sizeimage) == (present.strides, present.sizeimage)
            && (request.fourcc, request.size) != (present.fourcc, present.size)
        {
            request.strides = Default::default();
        }
        self.wiring.formats.nearest(&request)
    }

    /// Sets aside what the next `count` frames need, for a producer with so many `buffers` at most.
    fn fill_reserve(&mut self, count: usize, buffers: usize) -> Result {
        let copies = match self.format {
            // These two are copied as they come, and only the length of a padded one is known.
            ImageFormat { format, .. } if format.is_inter_coded() => 0,
            ImageFormat { layout, .. } if layout.is_padded() => count,
            _ => self.wiring.hub.copies_to_reserve(count).min(buffers),
        };
        let len = self.tight_layout().ok_or(EINVAL)?.memory_bytes(0);
        self.reserve.fill(copies, len as usize)
    }

    fn tight_layout(&self) -> Option<Layout> {
        Layout::tight(self.format.format, self.format.size)
    }

    /// Logs why a producer gets `EINVAL`.
    fn refuse(&self, reason: kernel::fmt::Arguments<'_>) -> Result {
        dev_err_ratelimited(&self.dev, fmt!("{}\n", reason));
        Err(EINVAL)
    }

    fn report(&self, kept: Result) {
        if let Err(error) = kept {
            dev_err_ratelimited(&self.dev, fmt!("a frame could not be kept: {error:?}\n"));
        }
    }
}

fn has_start_code(frame: Shared<'_>) -> Result<bool> {
    let mut start = [0; 4];
    Ok(frame.read(0, &mut start).is_ok() && AccessUnit::is_byte_stream(start))
}

#[vtable]
impl Ioctls for Feed {
    fn enum_format(&self, _filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        Ok(self.wiring.formats.nth(index)?.fourcc.into())
    }

    fn try_format(&self, request: &FormatRequest) -> Result<ImageFormat> {
        self.nearest(request)
    }

    fn set_format(&mut self, request: &FormatRequest, queue: QueueStatus) -> Result<ImageFormat> {
        if queue.busy {
            return Err(EBUSY);
        }
        self.format = self.nearest(request)?;
        let (asked, granted) = ((request.fourcc, request.size), self.format.as_request());
        let is_widened = self.format.layout.is_padded() && granted.strides[0] != request.strides[0];
        self.replaced = (asked != (granted.fourcc, granted.size) || is_widened).then_some(asked);
        Ok(self.format)
    }

    fn enum_frame_size(&self, fourcc: Fourcc, index: u32) -> Result<SizeRange> {
        let formats = &self.wiring.formats;
        let sizes = formats.sizes(formats.find(fourcc)?)?;
        (index == 0).then_some(sizes).ok_or(EINVAL)
    }

    fn interval_range(&self, fourcc: Fourcc, size: Size) -> Result<RangeInclusive<Interval>> {
        let sizes = self.enum_frame_size(fourcc, 0)?;
        let listed = select_size(size, [sizes]) == Some(size);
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
