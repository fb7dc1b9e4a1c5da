// SPDX-License-Identifier: GPL-2.0

//! The node for the lines of data that a sensor embeds in each frame.
//!
//! No sub-device of Linux 7.3 can report the size of those lines, so the application states it.

use crate::{dma::Dma, source::Source, writer::Writer};
use kernel::{device::Device, prelude::*, sync::aref::ARef, time::Delta};
use media::{
    dev_err_ratelimited,
    helpers::capture::Streaming,
    pixel::{select_size, BusCode, Format, Fourcc, Layout, Size, SizeRange},
    v4l2::{
        format::MetaFormat,
        video::{self, FormatFilter, FormatInfo, QueueStatus},
    },
};

/// `V4L2_META_FMT_GENERIC_8`.
const FOURCC: Fourcc = Fourcc::new(b"MET8");

/// `MEDIA_BUS_FMT_META_8`, which that is made from.
const CODE: BusCode = BusCode(0x8001);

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
    format: MetaFormat,
    layout: Layout,
}

impl Metadata {
    pub(crate) fn new(dev: &Device, dma: Dma, source: Source) -> Result<Self> {
        let (format, layout) = nearest(&dma.writer, DEFAULT_SIZE, 0)?;
        Ok(Self {
            dev: dev.into(),
            dma,
            source,
            format,
            layout,
        })
    }
}

/// Finds the nearest lines to those of `size` and `stride` that `writer` can write. They lie in
/// memory as the rows of a grey image do.
fn nearest(writer: &Writer, size: Size, stride: u32) -> Result<(MetaFormat, Layout)> {
    let grey = Format::find(Fourcc::new(b"GREY")).ok_or(EINVAL)?;
    let size = select_size(size, writer.sizes(grey, SIZES)).ok_or(EINVAL)?;
    let layout = writer.layout(grey, size, [stride, 0, 0]).ok_or(EINVAL)?;
    let format = MetaFormat {
        fourcc: FOURCC,
        buffersize: layout.memory_bytes(0),
        size,
        bytesperline: layout.memory_stride(0),
    };
    Ok((format, layout))
}

#[vtable]
impl video::Operations for Metadata {
    type Format = MetaFormat;

    fn enum_fmt(&self, filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        match (filter, index) {
            (FormatFilter::Code(code), _) if code != CODE => Err(EINVAL),
            (_, 0) => Ok(FOURCC.into()),
            _ => Err(EINVAL),
        }
    }

    fn g_fmt(&self) -> MetaFormat {
        self.format
    }

    fn try_fmt(&self, request: &MetaFormat) -> Result<MetaFormat> {
        Ok(nearest(&self.dma.writer, request.size, request.bytesperline)?.0)
    }

    fn s_fmt(&mut self, request: &MetaFormat, queue: QueueStatus) -> Result<MetaFormat> {
        if queue.busy {
            return Err(EBUSY);
        }
        (self.format, self.layout) = nearest(&self.dma.writer, request.size, request.bytesperline)?;
        Ok(self.format)
    }
}

impl Streaming for Metadata {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn prepare_streaming(&mut self) -> Result {
        self.dma.channel.configure(None)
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
