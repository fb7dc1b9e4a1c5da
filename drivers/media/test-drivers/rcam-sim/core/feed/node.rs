// SPDX-License-Identifier: GPL-2.0

//! The state of a feed's node, and its streams.

use super::{
    formats::Formats,
    hub::{Hub, ProducerMode},
    intake::Intake,
    reserve::Reserve,
};
use crate::{choices::Unlabelled, modes::ModeTable, sizes::SMALLEST_WINDOW};
use kernel::{
    device::Device,
    prelude::*,
    str::CString,
    sync::{aref::ARef, static_lock_class, Arc},
    time::Delta,
};
use media::{
    dev_err_ratelimited,
    helpers::{
        output::{Consumer, Frame, WRITE_BUFFERS},
        ImageFormat,
    },
    imaging::{AccessUnit, Footage},
    memory::Shared,
    pixel::{Fourcc, Interval, Layout, Model, Size},
    work::DelayedWork,
};

pub(super) const DEFAULT_INTERVAL: Interval = Interval::from_fps(30);

/// How long the expiry of frames sleeps while no hold runs.
const NO_HOLD: Delta = Delta::from_secs(86_400);

/// What the feed is connected to, and what it calls itself.
#[derive(Clone)]
pub(crate) struct Wiring {
    pub(crate) hub: Arc<Hub>,
    /// Its driver's name and its card's.
    pub(crate) names: Arc<[CString; 2]>,
    pub(crate) node: Option<u8>,
    pub(crate) formats: Formats,
    /// The camera's table of modes.
    pub(crate) modes: Arc<ModeTable>,
    pub(crate) unlabelled: Unlabelled,
    /// Whether the camera takes on the mode of a producer.
    pub(crate) is_followed: bool,
}

pub(super) struct Feed {
    pub(super) dev: ARef<Device>,
    pub(super) wiring: Wiring,
    pub(super) image: ImageFormat,
    pub(super) interval: Interval,
    /// What was asked for in vain, until a frame shows that the producer has noticed.
    pub(super) replaced: Option<(Fourcc, Size)>,
    /// Present throughout a stream.
    intake: Option<KBox<Intake>>,
    pub(super) reserve: Reserve,
    /// Frees the last frames when their hold ends, also if no reader is there to notice.
    expiry: DelayedWork,
}

impl Consumer for Feed {
    fn layout(&self) -> &Layout {
        &self.image.layout
    }

    fn start_streaming(&mut self, queued: usize) -> Result {
        let ImageFormat { format, size, .. } = self.image;
        let is_followed = self.wiring.is_followed && SMALLEST_WINDOW.fits_in(size);
        let has_mode = || is_followed || self.wiring.modes.passes(format, size);
        if format.model() == Model::Compressed && !has_mode() {
            return self.refuse(fmt!(
                "{} cannot be shown: the camera lacks that size, and decodes nothing",
                self.image
            ));
        }
        let intake = Intake::new(&self.image, self.wiring.unlabelled)?;
        let intake = KBox::new(intake, GFP_KERNEL)?;
        let mode = ProducerMode {
            // `feed_encoding` is not passed on: ffmpeg, for one, reads any camera as BT.601.
            footage: Footage {
                encoding: self.image.colorimetry.matrix(),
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
        if self.image.format.is_inter_coded() && !frame.read(has_start_code)? {
            return self.refuse(fmt!(
                "{} cannot be shown: a frame begins with no start code, as in MP4",
                self.image
            ));
        }
        self.fill_reserve(1, usize::MAX)?;
        let intake = self.intake.as_mut().ok_or(EINVAL)?;
        let hub = &self.wiring.hub;
        hub.add(intake.take(frame, hub, &mut self.reserve)?)
    }

    fn stop_streaming(&mut self) {
        let kept = self.wiring.hub.producer_stopped(&mut self.reserve);
        self.log_unless_kept(kept);
        (self.intake, self.reserve) = (None, Reserve::default());
        self.expiry.kick();
    }
}

impl Feed {
    pub(super) fn new(dev: &Device, wiring: &Wiring) -> Result<Self> {
        let hub = wiring.hub.clone();
        let expire = move || hub.expire().unwrap_or(NO_HOLD);
        Ok(Self {
            dev: dev.into(),
            wiring: wiring.clone(),
            image: wiring.formats.initial()?,
            interval: DEFAULT_INTERVAL,
            replaced: None,
            intake: None,
            reserve: Reserve::default(),
            expiry: DelayedWork::new(static_lock_class!(), expire)?,
        })
    }

    /// Refuses a `write()` of `len` bytes that cannot be a frame. ffmpeg ignores an adjusted
    /// format, and writes each frame in one call.
    pub(super) fn check_write(&mut self, len: usize) -> Result {
        let frame = self.image.layout.memory_bytes(0) as usize;
        if self.image.layout.is_compressed() && len > frame {
            return Err(EMSGSIZE);
        }

        // An error here can be tried again, whereas one in `queue_frame` ends the stream.
        if self.intake.is_some() {
            self.fill_reserve(1, WRITE_BUFFERS as usize)?;
        }

        match self.replaced {
            Some((fourcc, size)) if len.checked_rem(frame) != Some(0) => self.refuse(fmt!(
                "{} cannot be shown: {len} bytes are no frame of the {} in its place ({frame})",
                format_args!("{fourcc} {size}"),
                self.image
            )),
            _ => {
                self.replaced = None;
                Ok(())
            }
        }
    }

    /// Sets aside what the next `count` frames need, for a producer with so many `buffers` at most.
    fn fill_reserve(&mut self, count: usize, buffers: usize) -> Result {
        let hub = &self.wiring.hub;
        let copies = match self.image {
            // These two are copied as they come, and only the length of a padded one is known.
            ImageFormat { format, .. } if format.is_inter_coded() => 0,
            ImageFormat { layout, .. } if layout.is_padded() => count,
            _ => buffers.min(hub.with(|it, _| it.playout.copies_to_reserve(count))),
        };
        let len = self.tight_layout().ok_or(EINVAL)?.memory_bytes(0);
        self.reserve.fill(copies, len as usize)
    }

    pub(super) fn tight_layout(&self) -> Option<Layout> {
        Layout::tight(self.image.format, self.image.size)
    }

    /// Logs why a producer gets `EINVAL`.
    fn refuse(&self, reason: kernel::fmt::Arguments<'_>) -> Result {
        dev_err_ratelimited(&self.dev, fmt!("{}\n", reason));
        Err(EINVAL)
    }

    pub(super) fn log_unless_kept(&self, kept: Result) {
        if let Err(error) = kept {
            dev_err_ratelimited(&self.dev, fmt!("a frame could not be kept: {error:?}\n"));
        }
    }
}

fn has_start_code(frame: Shared<'_>) -> Result<bool> {
    let mut start = [0; 4];
    Ok(frame.read(0, &mut start).is_ok() && AccessUnit::is_byte_stream(start))
}
