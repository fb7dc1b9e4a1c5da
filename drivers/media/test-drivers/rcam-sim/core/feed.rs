// SPDX-License-Identifier: GPL-2.0

//! The feed: an output node whose frames are the scene in front of one or more sensors.

mod controls;
mod formats;
mod frame;
mod hub;
mod intake;
mod padding;
mod queue;

use core::ops::RangeInclusive;
use kernel::{
    device::{Core, Device},
    platform,
    prelude::*,
    str::CString,
    sync::{aref::ARef, Arc, UniqueArc},
};
use media::{
    dev_err_ratelimited,
    helpers::{
        output::{self, Frame},
        FormatRequest, Formatted, ImageFormat, Ioctls,
    },
    imaging::{AccessUnit, Footage},
    pixel::{select_size, Format, Fourcc, Interval, Layout, Model, Size, SizeRange},
    sim::board,
    v4l2::{
        self,
        colorimetry::Colorimetry,
        video::{FormatFilter, FormatInfo, PrivateIoctl, QueueStatus},
        Identity,
    },
};

pub(crate) use formats::Formats;
use frame::UninitFrame;
pub(crate) use hub::{Hub, ProducerMode, Reader, Tap};
use intake::Intake;
pub(crate) use intake::Unlabelled;
use padding::Padding;
pub(crate) use queue::{Next, Policy, TakenFrame};

pub(crate) const DRIVER_NAME: &CStr = c"rcam-sim-feed";

/// The intervals that a producer may name. They pace nothing, but a camera may follow them.
const INTERVALS: RangeInclusive<Interval> = Interval::from_fps(1000)..=Interval {
    numerator: 1000,
    denominator: 1,
};
const DEFAULT_INTERVAL: Interval = Interval::from_fps(30);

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
        let feed = Feed {
            dev: dev.into(),
            wiring: wiring.clone(),
            format: wiring.formats.initial()?,
            interval: DEFAULT_INTERVAL,
            padding: Padding::None,
            replaced: None,
            intake: None,
            spare: None,
        };

        let [driver, card] = &*wiring.names;
        output::Builder::new()
            .controls(controls::handler(dev, wiring.hub.clone())?)
            .number(wiring.node)
            .event(wiring.hub.reader_event())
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
    padding: Padding,
    interval: Interval,
    /// What was asked for in vain, until a frame shows that the producer has noticed.
    replaced: Option<(Fourcc, Size)>,
    /// Present throughout a stream.
    intake: Option<KBox<Intake>>,
    /// The next frame's bookkeeping, which `write()` allocates before it queues the buffer.
    spare: Option<UninitFrame>,
}

impl Formatted for Feed {
    fn format(&self) -> &ImageFormat {
        &self.format
    }
}

impl output::Operations for Feed {
    fn buffer_len(&self) -> u32 {
        self.padding.frame_len()
    }

    // ffmpeg ignores an adjusted format, and writes each frame in one call.
    fn check_write(&mut self, len: usize) -> Result {
        // `queue_frame` cannot return `ENOMEM`, so its allocation is made here.
        self.spare = Some(self.take_spare()?);

        let is_unpadded = |tight: &Layout| tight.memory_bytes(0) as usize == len;
        if self.intake.is_none() && self.tight_layout().as_ref().is_some_and(is_unpadded) {
            // The stride that it sent back happened to be GStreamer's.
            self.forget_padding();
        }

        let frame = self.format.layout.memory_bytes(0) as usize;
        match self.replaced {
            Some((fourcc, size)) if len.checked_rem(frame) != Some(0) => self.refuse(fmt!(
                "{} cannot be shown: {len} bytes are no frame of the {} in its place",
                format_args!("{fourcc} {size}"),
                self.format
            )),
            _ => {
                self.replaced = None;
                Ok(())
            }
        }
    }

    fn start_streaming(&mut self) -> Result {
        let ImageFormat { format, size, .. } = self.format;
        if format.model() == Model::Compressed && !self.wiring.passage.passes(format, size) {
            return self.refuse(fmt!(
                "{} cannot be shown: the camera lacks that size, and decodes nothing",
                self.format
            ));
        }
        let intake = KBox::new(
            Intake::new(&self.format, self.padding, self.wiring.unlabelled)?,
            GFP_KERNEL,
        )?;
        self.wiring.hub.producer_started(ProducerMode {
            // A guessed matrix is not passed on: ffmpeg, for one, reads any camera as BT.601.
            footage: Footage {
                encoding: self.format.colorimetry.matrix(),
                ..intake.description.footage
            },
            interval: self.interval,
        })?;
        self.intake = Some(intake);
        Ok(())
    }

    fn check_frame(&mut self, frame: &Frame) -> Result {
        let mut start = [0; 4];
        let is_usable = !self.format.format.is_inter_coded()
            || (frame.read(|bytes| bytes.read(0, &mut start)).is_ok()
                && AccessUnit::is_byte_stream(start));
        match is_usable {
            true => Ok(()),
            false => self.refuse(fmt!(
                "{} cannot be shown: a frame begins with no start code, as in MP4",
                self.format
            )),
        }
    }

    fn queue_frame(&mut self, frame: Frame) {
        let uninit = self.take_spare();
        let hub = &self.wiring.hub;
        let (intake, loan) = (self.intake.as_mut().ok_or(EINVAL), hub.borrow(frame));
        let fed = intake.and_then(|intake| intake.take(uninit?, loan));
        self.report(fed.and_then(|fed| hub.add(fed)));
    }

    fn buffer_wanted(&mut self) {
        self.report(self.wiring.hub.free_a_buffer());
    }

    fn stop_streaming(&mut self) {
        self.intake = None;
        self.report(self.wiring.hub.producer_stopped());
    }

    // ffmpeg sends back the colorimetry and the stride that it finds, and names no interval. So it
    // would inherit the last producer's.
    fn producer_closed(&mut self) {
        let model = self.format.format.color_model();
        self.format.colorimetry = Colorimetry::declared(model, Colorimetry::default());
        self.replaced = None;
        self.forget_padding();
        if self.wiring.is_followed {
            self.interval = DEFAULT_INTERVAL;
        }
    }
}

impl Feed {
    fn nearest(&self, request: &FormatRequest) -> Result<(ImageFormat, Padding)> {
        // The full range of grey or JPEG is none that ffmpeg means, when it sends that back.
        let is_echo = request.colorimetry == self.format.colorimetry
            && request.fourcc != self.format.format.fourcc
            && matches!(
                self.format.format.color_model(),
                Model::Grey | Model::Compressed
            );
        let colorimetry = if is_echo {
            Colorimetry::default()
        } else {
            request.colorimetry
        };
        self.wiring.formats.nearest(&FormatRequest {
            colorimetry,
            ..*request
        })
    }

    /// Returns the spare frame, or allocates one if there is none.
    fn take_spare(&mut self) -> Result<UninitFrame> {
        let allocate = || Ok(UniqueArc::new_uninit(GFP_KERNEL)?);
        self.spare.take().map_or_else(allocate, Ok)
    }

    fn tight_layout(&self) -> Option<Layout> {
        Layout::tight(self.format.format, self.format.size)
    }

    fn forget_padding(&mut self) {
        self.format.layout = self.tight_layout().unwrap_or(self.format.layout);
        self.padding = Padding::None;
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

#[vtable]
impl Ioctls for Feed {
    fn enum_format(&self, _filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        Ok(self.wiring.formats.nth(index)?.fourcc.into())
    }

    fn try_format(&self, request: &FormatRequest) -> Result<ImageFormat> {
        Ok(self.nearest(request)?.0)
    }

    fn set_format(&mut self, request: &FormatRequest, queue: QueueStatus) -> Result<ImageFormat> {
        if queue.busy {
            return Err(EBUSY);
        }
        (self.format, self.padding) = self.nearest(request)?;
        let asked = (request.fourcc, request.size);
        self.replaced = (asked != (self.format.format.fourcc, self.format.size)).then_some(asked);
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
