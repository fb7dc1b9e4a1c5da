// SPDX-License-Identifier: GPL-2.0

//! Media bus codes.
//!
//! Reference: `Documentation/userspace-api/media/v4l/subdev-formats.rst`.

use crate::{Fourcc, Model, Size};
use core::fmt;

/// The format of pixels on the wires from a sensor: a `MEDIA_BUS_FMT_*` value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BusCode(pub u32);

/// What is known about a [`BusCode`].
struct Info {
    code: BusCode,
    name: &'static str,
    model: Model,
    step: Size,
    /// The format that results from storing each bus sample as a little-endian number, if V4L2
    /// has a name for it.
    stored_as: Option<&'static [u8; 4]>,
}

/// Defines a constant and an [`Info`] for each row.
macro_rules! bus_codes {
    ($($name:ident = $value:literal, $model:ident, $step:expr, $stored_as:expr;)*) => {
        impl BusCode {
            $(
                #[doc = concat!("`MEDIA_BUS_FMT_", stringify!($name), "`.")]
                pub const $name: Self = Self($value);
            )*
        }

        static KNOWN: &[Info] = &[$(
            Info {
                code: BusCode::$name,
                name: stringify!($name),
                model: Model::$model,
                step: $step,
                stored_as: $stored_as,
            },
        )*];
    };
}

const PIXEL: Size = Size::new(1, 1);
const PAIR: Size = Size::new(2, 1);
const QUAD: Size = Size::new(2, 2);

bus_codes! {
    RGB565_1X16   = 0x1017, Rgb,        PIXEL, Some(b"RGBP");
    RGB565_2X8_BE = 0x1007, Rgb,        PIXEL, Some(b"RGBR");
    RGB565_2X8_LE = 0x1008, Rgb,        PIXEL, Some(b"RGBP");
    RGB888_1X24   = 0x100a, Rgb,        PIXEL, Some(b"BGR3");
    BGR888_1X24   = 0x1013, Rgb,        PIXEL, Some(b"RGB3");
    RBG888_1X24   = 0x100e, Rgb,        PIXEL, None;
    Y8_1X8        = 0x2001, Grey,       PIXEL, Some(b"GREY");
    Y10_1X10      = 0x200a, Grey,       PIXEL, Some(b"Y10 ");
    Y12_1X12      = 0x2013, Grey,       PIXEL, Some(b"Y12 ");
    Y14_1X14      = 0x202d, Grey,       PIXEL, Some(b"Y14 ");
    Y16_1X16      = 0x202e, Grey,       PIXEL, Some(b"Y16 ");
    UYVY8_2X8     = 0x2006, Yuv,        PAIR,  Some(b"UYVY");
    VYUY8_2X8     = 0x2007, Yuv,        PAIR,  Some(b"VYUY");
    YUYV8_2X8     = 0x2008, Yuv,        PAIR,  Some(b"YUYV");
    YVYU8_2X8     = 0x2009, Yuv,        PAIR,  Some(b"YVYU");
    UYVY8_1X16    = 0x200f, Yuv,        PAIR,  Some(b"UYVY");
    VYUY8_1X16    = 0x2010, Yuv,        PAIR,  Some(b"VYUY");
    YUYV8_1X16    = 0x2011, Yuv,        PAIR,  Some(b"YUYV");
    YVYU8_1X16    = 0x2012, Yuv,        PAIR,  Some(b"YVYU");
    YUV8_1X24     = 0x2025, Yuv,        PIXEL, None;
    VUY8_1X24     = 0x2024, Yuv,        PIXEL, Some(b"YUV3");
    SBGGR8_1X8    = 0x3001, Bayer,      QUAD,  Some(b"BA81");
    SGBRG8_1X8    = 0x3013, Bayer,      QUAD,  Some(b"GBRG");
    SGRBG8_1X8    = 0x3002, Bayer,      QUAD,  Some(b"GRBG");
    SRGGB8_1X8    = 0x3014, Bayer,      QUAD,  Some(b"RGGB");
    SBGGR10_1X10  = 0x3007, Bayer,      QUAD,  Some(b"BG10");
    SGBRG10_1X10  = 0x300e, Bayer,      QUAD,  Some(b"GB10");
    SGRBG10_1X10  = 0x300a, Bayer,      QUAD,  Some(b"BA10");
    SRGGB10_1X10  = 0x300f, Bayer,      QUAD,  Some(b"RG10");
    SBGGR12_1X12  = 0x3008, Bayer,      QUAD,  Some(b"BG12");
    SGBRG12_1X12  = 0x3010, Bayer,      QUAD,  Some(b"GB12");
    SGRBG12_1X12  = 0x3011, Bayer,      QUAD,  Some(b"BA12");
    SRGGB12_1X12  = 0x3012, Bayer,      QUAD,  Some(b"RG12");
    SBGGR14_1X14  = 0x3019, Bayer,      QUAD,  Some(b"BG14");
    SGBRG14_1X14  = 0x301a, Bayer,      QUAD,  Some(b"GB14");
    SGRBG14_1X14  = 0x301b, Bayer,      QUAD,  Some(b"GR14");
    SRGGB14_1X14  = 0x301c, Bayer,      QUAD,  Some(b"RG14");
    SBGGR16_1X16  = 0x301d, Bayer,      QUAD,  Some(b"BYR2");
    SGBRG16_1X16  = 0x301e, Bayer,      QUAD,  Some(b"GB16");
    SGRBG16_1X16  = 0x301f, Bayer,      QUAD,  Some(b"GR16");
    SRGGB16_1X16  = 0x3020, Bayer,      QUAD,  Some(b"RG16");
    JPEG_1X8      = 0x4001, Compressed, PIXEL, Some(b"JPEG");
    // The kernel has no codes for these byte streams, and leaves the two numbers unused.
    H264_1X8      = 0x4f01, Compressed, PIXEL, Some(b"H264");
    HEVC_1X8      = 0x4f02, Compressed, PIXEL, Some(b"HEVC");
}

impl BusCode {
    /// Returns whether a frame on this bus may depend on earlier ones.
    pub fn is_inter_coded(self) -> bool {
        matches!(self, Self::H264_1X8 | Self::HEVC_1X8)
    }

    /// Returns what the samples mean, or `None` if the code is unknown.
    pub fn model(self) -> Option<Model> {
        self.info().map(|info| info.model)
    }

    /// Returns the size of which a frame on this bus must be a multiple; 1x1 if the code is
    /// unknown.
    pub fn step(self) -> Size {
        self.info().map_or(PIXEL, |info| info.step)
    }

    /// Returns the format that results from storing the samples as they come.
    pub(crate) fn stored_as(self) -> Option<Fourcc> {
        self.info()?.stored_as.map(Fourcc::new)
    }

    fn info(self) -> Option<&'static Info> {
        KNOWN.iter().find(|info| info.code == self)
    }
}

/// Writes the name without `MEDIA_BUS_FMT_`, or the number if the code is unknown.
impl fmt::Display for BusCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.info() {
            Some(info) => f.write_str(info.name),
            None => write!(f, "{:#06x}", self.0),
        }
    }
}

impl fmt::Debug for BusCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
