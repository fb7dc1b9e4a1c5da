// SPDX-License-Identifier: GPL-2.0

//! The pixel formats that the simulated camera delivers, named as in `videodev2.h`.

use super::{layout::Layout::*, PixelFormat};
use crate::{uapi::*, v4l2::Fourcc};

/// Defines a constant for each format, and a list of them.
macro_rules! formats {
    (
        $(#[$doc:meta])* $list:ident, separate_planes: $separate_planes:literal;
        $($name:ident: $fourcc:ident, $code:ident, $layout:expr;)*
    ) => {
        $(#[$doc])*
        pub const $list: &[PixelFormat] = &[$($name),*];
        $(
            #[doc = concat!("`", stringify!($fourcc), "`.")]
            pub const $name: PixelFormat = PixelFormat {
                fourcc: Fourcc($fourcc),
                code: $code,
                separate_planes: $separate_planes,
                layout: $layout,
            };
        )*
    };
}

formats! {
    /// The formats of every node.
    SINGLE_PLANAR, separate_planes: false;

    YUYV: V4L2_PIX_FMT_YUYV, MEDIA_BUS_FMT_YUYV8_1X16, PackedYuv(b"YUYV");
    UYVY: V4L2_PIX_FMT_UYVY, MEDIA_BUS_FMT_UYVY8_1X16, PackedYuv(b"UYVY");
    YVYU: V4L2_PIX_FMT_YVYU, MEDIA_BUS_FMT_YVYU8_1X16, PackedYuv(b"YVYU");
    VYUY: V4L2_PIX_FMT_VYUY, MEDIA_BUS_FMT_VYUY8_1X16, PackedYuv(b"VYUY");
    NV12: V4L2_PIX_FMT_NV12, MEDIA_BUS_FMT_YUYV8_1X16, SemiPlanar(b"UV", 2, 2);
    NV21: V4L2_PIX_FMT_NV21, MEDIA_BUS_FMT_YUYV8_1X16, SemiPlanar(b"VU", 2, 2);
    NV16: V4L2_PIX_FMT_NV16, MEDIA_BUS_FMT_YUYV8_1X16, SemiPlanar(b"UV", 2, 1);
    NV61: V4L2_PIX_FMT_NV61, MEDIA_BUS_FMT_YUYV8_1X16, SemiPlanar(b"VU", 2, 1);
    NV24: V4L2_PIX_FMT_NV24, MEDIA_BUS_FMT_YUV8_1X24, SemiPlanar(b"UV", 1, 1);
    NV42: V4L2_PIX_FMT_NV42, MEDIA_BUS_FMT_YUV8_1X24, SemiPlanar(b"VU", 1, 1);
    YUV420: V4L2_PIX_FMT_YUV420, MEDIA_BUS_FMT_YUYV8_1X16, Planar(b"UV", 2, 2);
    YVU420: V4L2_PIX_FMT_YVU420, MEDIA_BUS_FMT_YUYV8_1X16, Planar(b"VU", 2, 2);
    YUV422P: V4L2_PIX_FMT_YUV422P, MEDIA_BUS_FMT_YUYV8_1X16, Planar(b"UV", 2, 1);
    GREY: V4L2_PIX_FMT_GREY, MEDIA_BUS_FMT_Y8_1X8, Grey(8);
    Y10: V4L2_PIX_FMT_Y10, MEDIA_BUS_FMT_Y10_1X10, Grey(10);
    Y12: V4L2_PIX_FMT_Y12, MEDIA_BUS_FMT_Y12_1X12, Grey(12);
    Y16: V4L2_PIX_FMT_Y16, MEDIA_BUS_FMT_Y16_1X16, Grey(16);
    RGB565: V4L2_PIX_FMT_RGB565, MEDIA_BUS_FMT_RGB565_1X16, Rgb565(u16::from_le_bytes);
    RGB565X: V4L2_PIX_FMT_RGB565X, MEDIA_BUS_FMT_RGB565_1X16, Rgb565(u16::from_be_bytes);
    RGB24: V4L2_PIX_FMT_RGB24, MEDIA_BUS_FMT_RGB888_1X24, Rgb(b"RGB");
    BGR24: V4L2_PIX_FMT_BGR24, MEDIA_BUS_FMT_RGB888_1X24, Rgb(b"BGR");
    ABGR32: V4L2_PIX_FMT_ABGR32, MEDIA_BUS_FMT_RGB888_1X24, Rgb(b"BGRA");
    XBGR32: V4L2_PIX_FMT_XBGR32, MEDIA_BUS_FMT_RGB888_1X24, Rgb(b"BGRX");
    BGRA32: V4L2_PIX_FMT_BGRA32, MEDIA_BUS_FMT_RGB888_1X24, Rgb(b"ABGR");
    BGRX32: V4L2_PIX_FMT_BGRX32, MEDIA_BUS_FMT_RGB888_1X24, Rgb(b"XBGR");
    RGBA32: V4L2_PIX_FMT_RGBA32, MEDIA_BUS_FMT_RGB888_1X24, Rgb(b"RGBA");
    RGBX32: V4L2_PIX_FMT_RGBX32, MEDIA_BUS_FMT_RGB888_1X24, Rgb(b"RGBX");
    ARGB32: V4L2_PIX_FMT_ARGB32, MEDIA_BUS_FMT_RGB888_1X24, Rgb(b"ARGB");
    XRGB32: V4L2_PIX_FMT_XRGB32, MEDIA_BUS_FMT_RGB888_1X24, Rgb(b"XRGB");
    SBGGR8: V4L2_PIX_FMT_SBGGR8, MEDIA_BUS_FMT_SBGGR8_1X8, Bayer(b"BGGR", 8);
    SGBRG8: V4L2_PIX_FMT_SGBRG8, MEDIA_BUS_FMT_SGBRG8_1X8, Bayer(b"GBRG", 8);
    SGRBG8: V4L2_PIX_FMT_SGRBG8, MEDIA_BUS_FMT_SGRBG8_1X8, Bayer(b"GRBG", 8);
    SRGGB8: V4L2_PIX_FMT_SRGGB8, MEDIA_BUS_FMT_SRGGB8_1X8, Bayer(b"RGGB", 8);
    SBGGR10: V4L2_PIX_FMT_SBGGR10, MEDIA_BUS_FMT_SBGGR10_1X10, Bayer(b"BGGR", 10);
    SGBRG10: V4L2_PIX_FMT_SGBRG10, MEDIA_BUS_FMT_SGBRG10_1X10, Bayer(b"GBRG", 10);
    SGRBG10: V4L2_PIX_FMT_SGRBG10, MEDIA_BUS_FMT_SGRBG10_1X10, Bayer(b"GRBG", 10);
    SRGGB10: V4L2_PIX_FMT_SRGGB10, MEDIA_BUS_FMT_SRGGB10_1X10, Bayer(b"RGGB", 10);
    SBGGR10P: V4L2_PIX_FMT_SBGGR10P, MEDIA_BUS_FMT_SBGGR10_1X10, PackedBayer(b"BGGR", 10);
    SGBRG10P: V4L2_PIX_FMT_SGBRG10P, MEDIA_BUS_FMT_SGBRG10_1X10, PackedBayer(b"GBRG", 10);
    SGRBG10P: V4L2_PIX_FMT_SGRBG10P, MEDIA_BUS_FMT_SGRBG10_1X10, PackedBayer(b"GRBG", 10);
    SRGGB10P: V4L2_PIX_FMT_SRGGB10P, MEDIA_BUS_FMT_SRGGB10_1X10, PackedBayer(b"RGGB", 10);
    SBGGR12: V4L2_PIX_FMT_SBGGR12, MEDIA_BUS_FMT_SBGGR12_1X12, Bayer(b"BGGR", 12);
    SGBRG12: V4L2_PIX_FMT_SGBRG12, MEDIA_BUS_FMT_SGBRG12_1X12, Bayer(b"GBRG", 12);
    SGRBG12: V4L2_PIX_FMT_SGRBG12, MEDIA_BUS_FMT_SGRBG12_1X12, Bayer(b"GRBG", 12);
    SRGGB12: V4L2_PIX_FMT_SRGGB12, MEDIA_BUS_FMT_SRGGB12_1X12, Bayer(b"RGGB", 12);
}

formats! {
    /// The formats that a multi-planar node has besides.
    MULTI_PLANAR, separate_planes: true;

    NV12M: V4L2_PIX_FMT_NV12M, MEDIA_BUS_FMT_YUYV8_1X16, SemiPlanar(b"UV", 2, 2);
    NV21M: V4L2_PIX_FMT_NV21M, MEDIA_BUS_FMT_YUYV8_1X16, SemiPlanar(b"VU", 2, 2);
    YUV420M: V4L2_PIX_FMT_YUV420M, MEDIA_BUS_FMT_YUYV8_1X16, Planar(b"UV", 2, 2);
    YVU420M: V4L2_PIX_FMT_YVU420M, MEDIA_BUS_FMT_YUYV8_1X16, Planar(b"VU", 2, 2);
}

formats! {
    /// The formats that a camera has only if its `formats` names them.
    ON_REQUEST, separate_planes: false;

    YUV24: V4L2_PIX_FMT_YUV24, MEDIA_BUS_FMT_YUV8_1X24, Yuv444;
    Y10P: V4L2_PIX_FMT_Y10P, MEDIA_BUS_FMT_Y10_1X10, PackedGrey(10);
    Y12P: V4L2_PIX_FMT_Y12P, MEDIA_BUS_FMT_Y12_1X12, PackedGrey(12);
    Y14: V4L2_PIX_FMT_Y14, MEDIA_BUS_FMT_Y14_1X14, Grey(14);
    SBGGR12P: V4L2_PIX_FMT_SBGGR12P, MEDIA_BUS_FMT_SBGGR12_1X12, PackedBayer(b"BGGR", 12);
    SGBRG12P: V4L2_PIX_FMT_SGBRG12P, MEDIA_BUS_FMT_SGBRG12_1X12, PackedBayer(b"GBRG", 12);
    SGRBG12P: V4L2_PIX_FMT_SGRBG12P, MEDIA_BUS_FMT_SGRBG12_1X12, PackedBayer(b"GRBG", 12);
    SRGGB12P: V4L2_PIX_FMT_SRGGB12P, MEDIA_BUS_FMT_SRGGB12_1X12, PackedBayer(b"RGGB", 12);
    SBGGR14: V4L2_PIX_FMT_SBGGR14, MEDIA_BUS_FMT_SBGGR14_1X14, Bayer(b"BGGR", 14);
    SGBRG14: V4L2_PIX_FMT_SGBRG14, MEDIA_BUS_FMT_SGBRG14_1X14, Bayer(b"GBRG", 14);
    SGRBG14: V4L2_PIX_FMT_SGRBG14, MEDIA_BUS_FMT_SGRBG14_1X14, Bayer(b"GRBG", 14);
    SRGGB14: V4L2_PIX_FMT_SRGGB14, MEDIA_BUS_FMT_SRGGB14_1X14, Bayer(b"RGGB", 14);
    SBGGR16: V4L2_PIX_FMT_SBGGR16, MEDIA_BUS_FMT_SBGGR16_1X16, Bayer(b"BGGR", 16);
    SGBRG16: V4L2_PIX_FMT_SGBRG16, MEDIA_BUS_FMT_SGBRG16_1X16, Bayer(b"GBRG", 16);
    SGRBG16: V4L2_PIX_FMT_SGRBG16, MEDIA_BUS_FMT_SGRBG16_1X16, Bayer(b"GRBG", 16);
    SRGGB16: V4L2_PIX_FMT_SRGGB16, MEDIA_BUS_FMT_SRGGB16_1X16, Bayer(b"RGGB", 16);
}

/// Every format of a camera with the default `formats`.
pub fn all() -> impl Iterator<Item = &'static PixelFormat> {
    SINGLE_PLANAR.iter().chain(MULTI_PLANAR)
}

/// The format with the code `fourcc`.
#[track_caller]
pub fn find(fourcc: Fourcc) -> &'static PixelFormat {
    let Some(format) = all()
        .chain(ON_REQUEST)
        .find(|format| format.fourcc == fourcc)
    else {
        panic!("the unknown pixel format {fourcc:?}");
    };
    format
}
