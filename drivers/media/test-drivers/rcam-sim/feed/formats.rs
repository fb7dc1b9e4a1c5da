// SPDX-License-Identifier: GPL-2.0

//! The formats that a feed takes.

use crate::sizes::ARRAY;
use kernel::prelude::*;
use media::{
    helpers::{FormatRequest, ImageFormat},
    imaging::Footage,
    pixel::{select_size, Format, FormatSet, Fourcc, Layout, Size, SizeRange, MAX_PLANES},
    v4l2::colorimetry::Colorimetry,
};

/// Odd sizes are granted too, because ffmpeg does not notice an adjustment.
pub(super) const SIZES: SizeRange = SizeRange {
    min: Size::new(1, 1),
    max: ARRAY,
    step: Size::new(1, 1),
};

const INITIAL_SIZE: Size = Size::new(640, 480);
const MJPEG: Fourcc = Fourcc::new(b"MJPG");

pub(super) struct Formats(FormatSet);

impl Formats {
    pub(super) fn new(takes_jpeg: bool) -> Self {
        Self(FormatSet::matching(|format| {
            Footage::supports(format) || (takes_jpeg && format.fourcc == MJPEG)
        }))
    }

    pub(super) fn nth(&self, index: u32) -> Result<&'static Format> {
        self.0.iter().nth(index.try_into()?).ok_or(EINVAL)
    }

    pub(super) fn find(&self, fourcc: Fourcc) -> Result<&'static Format> {
        let format = Format::find(fourcc).filter(|format| self.0.contains(format));
        format.ok_or(EINVAL)
    }

    pub(super) fn initial(&self) -> Result<ImageFormat> {
        self.nearest(&FormatRequest {
            fourcc: self.nth(0)?.fourcc,
            size: INITIAL_SIZE,
            strides: [0; MAX_PLANES],
            colorimetry: Colorimetry::default(),
            set_csc: false,
        })
    }

    /// Rows are never padded: ffmpeg asks for the stride of the format before, and ignores it.
    pub(super) fn nearest(&self, request: &FormatRequest) -> Result<ImageFormat> {
        let format = self.find(request.fourcc).or(self.nth(0))?;
        let size = select_size(request.size, [SIZES]).ok_or(EINVAL)?;
        Ok(ImageFormat {
            format,
            size,
            layout: Layout::tight(format, size).ok_or(EINVAL)?,
            colorimetry: Colorimetry::declared(format.model(), request.colorimetry),
            set_csc: false,
        })
    }
}
