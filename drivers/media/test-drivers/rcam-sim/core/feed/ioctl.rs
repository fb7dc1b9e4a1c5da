// SPDX-License-Identifier: GPL-2.0

//! The ioctls and the open files of a feed.

use super::{
    formats::sizeimage,
    node::{Feed, DEFAULT_INTERVAL},
};
use core::ops::RangeInclusive;
use kernel::prelude::*;
use media::{
    helpers::ImageFormat,
    pixel::{Fourcc, Interval, Model, Size, SizeRange},
    v4l2::{
        colorimetry::Colorimetry,
        format::PixFormat,
        video::{
            self, FileIo, FormatFilter, FormatInfo, Intervals, Ioctl, Owner, PrivateIoctl,
            QueueStatus, WriteMode,
        },
    },
};
use rcam_common::ext_pix_format::{self, G_EXT_PIX_FMT, S_EXT_PIX_FMT};

/// The intervals that a producer may name. They pace nothing, but a camera may follow them.
const INTERVALS: RangeInclusive<Interval> = Interval::from_fps(1000)..=Interval {
    numerator: 1000,
    denominator: 1,
};

#[vtable]
impl video::Operations for Feed {
    type Format = PixFormat;

    fn enum_fmt(&self, _filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        Ok(self.wiring.formats.nth(index)?.fourcc.into())
    }

    fn enum_framesizes(&self, fourcc: Fourcc, index: u32) -> Result<SizeRange> {
        let formats = &self.wiring.formats;
        let sizes = formats.sizes(formats.find(fourcc)?)?;
        (index == 0).then_some(sizes).ok_or(EINVAL)
    }

    fn enum_frameintervals(&self, fourcc: Fourcc, size: Size, index: u32) -> Result<Intervals> {
        let is_listed = index == 0 && self.enum_framesizes(fourcc, 0)?.contains(size);
        is_listed
            .then_some(Intervals::Continuous(INTERVALS))
            .ok_or(EINVAL)
    }

    fn g_fmt(&self) -> PixFormat {
        self.image.into()
    }

    fn try_fmt(&self, request: &PixFormat) -> Result<PixFormat> {
        Ok(self.nearest(*request)?.into())
    }

    fn s_fmt(&mut self, request: &PixFormat, queue: QueueStatus) -> Result<PixFormat> {
        if queue.busy {
            return Err(EBUSY);
        }
        self.image = self.nearest(*request)?;
        let (asked, granted) = ((request.fourcc, request.size), self.g_fmt());
        let is_widened =
            self.image.layout.is_padded() && granted.strides()[0] != request.strides()[0];
        self.replaced = (asked != (granted.fourcc, granted.size) || is_widened).then_some(asked);
        Ok(granted)
    }

    fn g_parm(&self) -> Result<Interval> {
        Ok(self.interval)
    }

    fn s_parm(&mut self, request: Interval, _queue: QueueStatus) -> Result<Interval> {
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
        dev_info!(self.dev, "format: {}\n", self.image);
    }

    fn private_ioctl(&mut self, call: PrivateIoctl<'_>) -> Result {
        ext_pix_format::ioctl(self, call)
    }
}

/// What is known of an open file.
#[derive(Clone, Copy, Default)]
pub(super) struct Producer {
    /// The format that it has got or set last.
    ///
    /// A format is the node's and not a file's. But `write()` allocates no buffers until the first
    /// frame, and so cannot keep a rival from changing the format before that.
    format: Option<PixFormat>,
    /// Whether it has started a stream. It may have freed its buffers since.
    has_streamed: bool,
}

impl video::FileOperations for Feed {
    type File = Producer;

    fn ioctl_done(&mut self, file: &mut Producer, ioctl: Ioctl) {
        match ioctl {
            Ioctl::GFmt | Ioctl::SFmt | Ioctl::Private(G_EXT_PIX_FMT | S_EXT_PIX_FMT) => {
                file.format = Some(self.image.into());
            }
            Ioctl::StreamOn => file.has_streamed = true,
            _ => {}
        }
    }

    fn prepare_file_io(&mut self, file: &Producer, call: FileIo) -> Result<WriteMode> {
        let is_lost = |own: &PixFormat| !call.queue.busy && *own != self.image.into();
        if let Some(own) = file.format.filter(is_lost) {
            if !call.has_priority || video::Operations::s_fmt(self, &own, call.queue)? != own {
                return Err(EBUSY);
            }
        }
        if let Some(count) = call.count {
            self.check_write(count)?;
        }

        // A compressed frame has no fixed length, so it ends where the call does.
        Ok(match self.image.layout.is_compressed() {
            true => WriteMode::Immediately,
            false => WriteMode::WhenFull,
        })
    }

    fn buffer_wanted(&mut self) {
        let kept = self.wiring.hub.free_a_buffer(&mut self.reserve);
        self.log_unless_kept(kept);
    }

    // A producer that sends back the colorimetry or the stride that it finds, or names no interval,
    // would inherit the last one's. ffmpeg does all three.
    fn release(&mut self, file: Producer, owner: Owner) {
        if owner == Owner::OtherFile || (owner == Owner::Nobody && !file.has_streamed) {
            return;
        }
        let model = self.image.format.color_model();
        self.image.colorimetry = Colorimetry::declared(model, Colorimetry::default());
        self.image.layout = self.tight_layout().unwrap_or(self.image.layout);
        self.replaced = None;
        if self.wiring.is_followed {
            self.interval = DEFAULT_INTERVAL;
        }
    }
}

impl Feed {
    /// Answers `request`. If that changes the format, fields that merely echo G_FMT are ignored.
    fn nearest(&self, mut request: PixFormat) -> Result<ImageFormat> {
        let present = PixFormat::from(self.image);

        // ffmpeg echoes the full range of a previous grey or JPEG format.
        let model = self.image.format.color_model();
        if request.colorimetry == present.colorimetry
            && request.fourcc != present.fourcc
            && matches!(model, Model::Grey | Model::Compressed)
        {
            request.colorimetry = Colorimetry::default();
        }
        if (request.strides(), sizeimage(&request)) == (present.strides(), sizeimage(&present))
            && (request.fourcc, request.size) != (present.fourcc, present.size)
        {
            request.planes.iter_mut().for_each(|it| it.bytesperline = 0);
        }
        self.wiring.formats.nearest(&request)
    }
}
