// SPDX-License-Identifier: GPL-2.0

//! The node for the lines of data that a sensor embeds in each frame.
//!
//! No sub-device of Linux 7.3 can report the size of those lines, so the application states it.

use crate::{
    config::{Config, Dma},
    source::Source,
};
use kernel::{device::Device, prelude::*, sync::aref::ARef, time::Delta};
use media::{
    dev_err_ratelimited,
    helpers::{
        capture::{self, MetaIoctls, Submitter},
        Formatted, ImageFormat,
    },
    pixel::{select_size, BusCode, Format, Fourcc, Layout, Size, SizeRange},
    v4l2::{colorimetry::Colorimetry, format::MetaFormat, vb2::Buffer},
};

/// Bytes in a line, and lines in a frame.
const SIZES: SizeRange = SizeRange {
    min: Size::new(16, 1),
    max: Size::new(16384, 64),
    step: Size::new(1, 1),
};
const DEFAULT_SIZE: Size = Size::new(64, 2);

/// The driver of the node for metadata. It lives for as long as one binding of the sensor.
pub(crate) struct Metadata {
    dev: ARef<Device>,
    dma: Dma,
    source: Source,
    lines: ImageFormat,
}

impl Metadata {
    pub(crate) fn new(dev: &Device, dma: Dma, source: Source) -> Result<Self> {
        Ok(Self {
            dev: dev.into(),
            lines: nearest(&dma.config, DEFAULT_SIZE, 0).ok_or(EINVAL)?,
            dma,
            source,
        })
    }
}

/// Lays out the nearest lines to those of `size` and `stride` that the DMA writer can do.
fn nearest(config: &Config, size: Size, stride: u32) -> Option<ImageFormat> {
    let format = Format::find(Fourcc::new(b"GREY"))?;
    let size = select_size(size, config.sizes(format, SIZES))?;
    let stride = config.stride(format, stride, size.width);
    Some(ImageFormat {
        format,
        size,
        layout: Layout::new(format, size, [stride, 0, 0])?,
        colorimetry: Colorimetry::default(),
        set_csc: false,
    })
}

impl Formatted for Metadata {
    fn format(&self) -> &ImageFormat {
        &self.lines
    }
}

#[vtable]
impl MetaIoctls for Metadata {
    /// `V4L2_META_FMT_GENERIC_8`.
    const FOURCC: Fourcc = Fourcc::new(b"MET8");

    /// `MEDIA_BUS_FMT_META_8`.
    const CODE: BusCode = BusCode(0x8001);

    fn try_format(&self, request: &MetaFormat) -> Result<ImageFormat> {
        nearest(&self.dma.config, request.size, request.bytesperline).ok_or(EINVAL)
    }

    fn set_format(&mut self, lines: ImageFormat) {
        self.lines = lines;
    }
}

impl capture::Operations for Metadata {
    fn prepare_streaming(&mut self) -> Result {
        self.dma.channel.configure(None)
    }

    fn queue_buffer(&mut self, buffer: Buffer, submitter: Submitter<'_>) {
        if let Err(error) = submitter.fill(buffer, &self.lines.layout) {
            dev_err_ratelimited(
                &self.dev,
                fmt!("the DMA channel meta refused a buffer: {error:?}\n"),
            );
        }
    }

    fn start_streaming(&mut self) -> Result {
        self.source.start()
    }

    fn stop_streaming(&mut self) {
        self.source.stop();
    }

    fn interrupt_streaming(&mut self) {
        self.source.interrupt();
    }

    fn stall_timeout(&self) -> Option<Delta> {
        self.source.stall_timeout()
    }

    fn stalled(&mut self) {
        dev_err_ratelimited(
            &self.dev,
            fmt!("no metadata has arrived: the sensor or the DMA channel meta has stalled\n"),
        );
    }
}
