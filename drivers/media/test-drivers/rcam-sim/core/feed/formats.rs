// SPDX-License-Identifier: GPL-2.0

//! The formats that a feed takes.

use super::padding::Padding;
use kernel::prelude::*;
use media::{
    helpers::{FormatRequest, ImageFormat},
    imaging::Footage,
    pixel::{
        select_size, Format, FormatSet, Fourcc, Layout, Model, Size, SizeRange, FORMATS,
        MAX_PLANES, OUTPUT_FORMATS,
    },
    v4l2::colorimetry::{Colorimetry, Quantization},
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
        let request = FormatRequest {
            fourcc: self.nth(0)?.fourcc,
            size: INITIAL_SIZE,
            strides: [0; MAX_PLANES],
            colorimetry: Colorimetry::default(),
            set_csc: false,
        };
        Ok(self.nearest(&request)?.0)
    }

    /// Hardly any padding is granted: ffmpeg sends back the stride that it finds, and ignores it.
    pub(super) fn nearest(&self, request: &FormatRequest) -> Result<(ImageFormat, Padding)> {
        let format = self.find(request.fourcc).or(self.nth(0))?;
        let size = select_size(request.size, [self.sizes(format)?]).ok_or(EINVAL)?;
        let padding = Padding::new(format, size, request.strides[0]);
        let mut colorimetry = Colorimetry::declared(format.color_model(), request.colorimetry);
        if format.model() == Model::Grey {
            // GStreamer would take the default for limited range, and then insist on that.
            colorimetry.quantization = Quantization::FULL;
        }
        let granted = ImageFormat {
            format,
            size,
            layout: match padding {
                Padding::Granted(layout) => layout,
                _ => Layout::tight(format, size).ok_or(EINVAL)?,
            },
            colorimetry,
            set_csc: false,
        };
        Ok((granted, padding))
    }
}
