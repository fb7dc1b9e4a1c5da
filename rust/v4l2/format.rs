// SPDX-License-Identifier: GPL-2.0

//! Formats, on a media bus and in memory.
//!
//! C headers: `include/uapi/linux/videodev2.h`, `include/uapi/linux/v4l2-mediabus.h`

use crate::{
    bindings,
    colorimetry::{
        open_enum, Colorimetry, Colorspace, Quantization, TransferFunction, YcbcrEncoding,
    },
};
use kernel::fmt;
use pixel::{BusCode, Fourcc, Interval, Size, MAX_PLANES};

open_enum! {
    /// Which lines of an image a buffer holds.
    Field {
        ANY = V4L2_FIELD_ANY,
        NONE = V4L2_FIELD_NONE,
        TOP = V4L2_FIELD_TOP,
        BOTTOM = V4L2_FIELD_BOTTOM,
        ALTERNATE = V4L2_FIELD_ALTERNATE,
    }
}

/// The format of the images on a media bus.
///
/// A request is for progressive ones. [`Pad::field`](crate::subdev::Pad::field) tells what is sent.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct BusFormat {
    /// How a pixel is sent.
    pub code: BusCode,
    /// The size in pixels.
    pub size: Size,
    /// What the samples mean.
    pub colorimetry: Colorimetry,
    /// Whether `colorimetry` is asked for (`V4L2_MBUS_FRAMEFMT_SET_CSC`), not merely reported.
    pub set_csc: bool,
}

impl BusFormat {
    /// Describes a wish for `code` and `size`, which leaves the colorimetry to the source.
    pub fn new(code: BusCode, size: Size) -> Self {
        Self {
            code,
            size,
            colorimetry: Colorimetry::default(),
            set_csc: false,
        }
    }

    pub(crate) fn from_raw(raw: &bindings::v4l2_mbus_framefmt) -> Self {
        // SAFETY: Both members of the union are a `u16`.
        let encoding = unsafe { raw.__bindgen_anon_1.ycbcr_enc };
        Self {
            code: BusCode(raw.code),
            size: Size::new(raw.width, raw.height),
            colorimetry: Colorimetry {
                space: Colorspace(raw.colorspace),
                encoding: YcbcrEncoding(encoding.into()),
                quantization: Quantization(raw.quantization.into()),
                transfer: TransferFunction(raw.xfer_func.into()),
            },
            set_csc: u32::from(raw.flags) & bindings::V4L2_MBUS_FRAMEFMT_SET_CSC != 0,
        }
    }

    pub(crate) fn to_raw(self) -> bindings::v4l2_mbus_framefmt {
        // A value that does not fit is none of the known ones, and so becomes the default.
        let narrow = |value: u32| u16::try_from(value).unwrap_or(0);
        let mut raw = bindings::v4l2_mbus_framefmt {
            width: self.size.width,
            height: self.size.height,
            code: self.code.0,
            field: bindings::V4L2_FIELD_NONE,
            colorspace: self.colorimetry.space.0,
            quantization: narrow(self.colorimetry.quantization.0),
            xfer_func: narrow(self.colorimetry.transfer.0),
            ..Default::default()
        };
        raw.__bindgen_anon_1.ycbcr_enc = narrow(self.colorimetry.encoding.0);
        if self.set_csc {
            raw.flags = narrow(bindings::V4L2_MBUS_FRAMEFMT_SET_CSC);
        }
        raw
    }
}

impl fmt::Display for BusFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({:#06x}) {}", self.code, self.code.0, self.size)
    }
}

/// The layout of one memory plane.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct PlaneFormat {
    /// The distance from one row to the next, or 0 if the data is compressed.
    pub bytesperline: u32,
    /// The bytes that a buffer needs.
    pub sizeimage: u32,
}

/// An image format in memory, for the single-planar and the multi-planar API alike.
///
/// In what an application asks for, any field may be nonsense.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct PixFormat {
    /// The pixel format, which need not be in the table of `pixel`.
    pub fourcc: Fourcc,
    /// The size in pixels.
    pub size: Size,
    /// The order of the lines.
    pub field: Field,
    /// The memory planes, followed by default ones.
    pub planes: [PlaneFormat; MAX_PLANES],
    /// What the samples mean.
    pub colorimetry: Colorimetry,
    /// Whether `colorimetry` is asked for (`V4L2_PIX_FMT_FLAG_SET_CSC`), not merely reported.
    pub set_csc: bool,
}

impl PixFormat {
    /// Describes a wish for `fourcc` and `size`, which leaves all else to the driver.
    pub fn new(fourcc: Fourcc, size: Size) -> Self {
        Self {
            colorimetry: Colorimetry::default(),
            ..Self::packed(fourcc, size, 0)
        }
    }

    /// Describes progressive sRGB images that have one plane, and no padding.
    pub const fn packed(fourcc: Fourcc, size: Size, bytes_per_pixel: u32) -> Self {
        let bytesperline = size.width.saturating_mul(bytes_per_pixel);
        let mut planes = [PlaneFormat {
            bytesperline: 0,
            sizeimage: 0,
        }; MAX_PLANES];
        planes[0] = PlaneFormat {
            bytesperline,
            sizeimage: bytesperline.saturating_mul(size.height),
        };
        Self {
            fourcc,
            size,
            field: Field::NONE,
            planes,
            colorimetry: Colorimetry {
                space: Colorspace::SRGB,
                encoding: YcbcrEncoding::DEFAULT,
                quantization: Quantization::DEFAULT,
                transfer: TransferFunction::DEFAULT,
            },
            set_csc: false,
        }
    }

    /// Returns the `bytesperline` of each plane.
    pub fn strides(&self) -> [u32; MAX_PLANES] {
        self.planes.map(|plane| plane.bytesperline)
    }

    /// Returns the `sizeimage` of each plane.
    pub fn plane_sizes(&self) -> [u32; MAX_PLANES] {
        self.planes.map(|plane| plane.sizeimage)
    }
}

/// A metadata format in memory. In what an application asks for, any field may be nonsense.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct MetaFormat {
    /// The data format.
    pub fourcc: Fourcc,
    /// The bytes that a buffer needs.
    pub buffersize: u32,
    /// For a line-based format, the data units in a line and the number of lines. Otherwise 0x0.
    pub size: Size,
    /// For a line-based format, the distance from one line to the next. Otherwise 0.
    pub bytesperline: u32,
}

pub(crate) fn interval_from_raw(raw: bindings::v4l2_fract) -> Interval {
    Interval {
        numerator: raw.numerator,
        denominator: raw.denominator,
    }
}

pub(crate) fn interval_to_raw(interval: Interval) -> bindings::v4l2_fract {
    bindings::v4l2_fract {
        numerator: interval.numerator,
        denominator: interval.denominator,
    }
}
