// SPDX-License-Identifier: GPL-2.0

//! The formats that a feed takes.

use kernel::prelude::*;
use media::{
    helpers::ImageFormat,
    imaging::Footage,
    pixel::{
        select_size, Format, FormatSet, Fourcc, Layout, Model, Size, SizeRange, FORMATS,
        OUTPUT_FORMATS,
    },
    v4l2::{
        colorimetry::{Colorimetry, Quantization},
        format::PixFormat,
    },
};

const PIXEL: Size = Size::new(1, 1);
const INITIAL_SIZE: Size = Size::new(640, 480);

#[derive(Clone, Copy)]
pub(crate) struct Formats {
    /// Those of the camera. The feed takes a compressed format only if that can pass through.
    pub(crate) readable: FormatSet,
    pub(crate) max_size: Size,
}

impl Formats {
    fn all(&self) -> impl Iterator<Item = &'static Format> + '_ {
        let passes = |format: &Format| self.readable.iter().any(|it| it.codes == format.codes);
        Iterator::chain(FORMATS.iter(), OUTPUT_FORMATS).filter(move |format| match format.model() {
            Model::Compressed => passes(format),
            _ => Footage::supports(format),
        })
    }

    pub(super) fn nth(&self, index: u32) -> Result<&'static Format> {
        self.all().nth(index.try_into()?).ok_or(EINVAL)
    }

    pub(super) fn find(&self, fourcc: Fourcc) -> Result<&'static Format> {
        self.all()
            .find(|format| format.fourcc == fourcc)
            .ok_or(EINVAL)
    }

    /// Odd sizes are granted too, because ffmpeg does not notice an adjustment. Only a mosaic has
    /// no agreed layout at those.
    pub(super) fn sizes(&self, format: &Format) -> Result<SizeRange> {
        let any = SizeRange {
            min: PIXEL,
            max: self.max_size,
            step: PIXEL,
        };
        match format.model() {
            Model::Bayer => any.aligned(format.step()).ok_or(EINVAL),
            _ => Ok(any),
        }
    }

    pub(super) fn initial(&self) -> Result<ImageFormat> {
        self.nearest(&PixFormat::new(self.nth(0)?.fourcc, INITIAL_SIZE))
    }

    pub(super) fn nearest(&self, request: &PixFormat) -> Result<ImageFormat> {
        let format = self.find(request.fourcc).or(self.nth(0))?;
        let size = select_size(request.size, [self.sizes(format)?]).ok_or(EINVAL)?;
        let (size, layout) = lay_out(format, size, request).ok_or(EINVAL)?;
        let mut colorimetry = Colorimetry::declared(format.color_model(), request.colorimetry);
        if format.model() == Model::Grey {
            // GStreamer would take the default for limited range, and then insist on that.
            colorimetry.quantization = Quantization::FULL;
        }
        Ok(ImageFormat {
            format,
            size,
            layout,
            colorimetry,
            set_csc: false,
        })
    }
}

/// Returns the `sizeimage` of all planes together. The extended ioctls state one for each.
pub(super) fn sizeimage(format: &PixFormat) -> u32 {
    let sizes = format.plane_sizes().into_iter();
    sizes.fold(0, u32::saturating_add)
}

/// Chooses the layout to grant, which is the only one that frames are then read in.
///
/// Rows are padded only to whole words, and only on request: ffmpeg sends back the stride that it
/// finds and ignores the answer, but it states the `sizeimage` of an unpadded frame.
///
/// GStreamer asks for luma rows of whole words, and leaves `sizeimage` open. It obeys the stride
/// that it gets, but pads chroma rows to whole words too, and 4:2:0 to an even number of rows. So
/// such a request gets a stride and a height at which that is no further padding.
fn lay_out(format: &Format, size: Size, request: &PixFormat) -> Option<(Size, Layout)> {
    let [stride, ..] = request.strides();
    let tight = Layout::tight(format, size)?;
    if sizeimage(request) == 0 && stride == tight.memory_stride(0).checked_next_multiple_of(4)? {
        let is_420 = format.model() == Model::Yuv && format.step() == Size::new(2, 2);
        let height = match is_420 {
            true => (size.height & !1).max(2),
            false => size.height,
        };
        let size = Size::new(size.width, height);
        return Some((size, Layout::word_aligned(format, size)?));
    }
    let aligned = Layout::word_aligned(format, size)?;
    let is_wanted =
        stride == aligned.memory_stride(0) && sizeimage(request) != tight.memory_bytes(0);
    Some((size, if is_wanted { aligned } else { tight }))
}
