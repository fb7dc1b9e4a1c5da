// SPDX-License-Identifier: GPL-2.0

//! The table of pixel formats.
//!
//! Reference: `Documentation/userspace-api/media/v4l/pixfmt.rst`.

use crate::{
    packing::{Channel::*, Depth::*, Packing, Packing::*, Subsampling::*},
    BusCode, Fourcc, Size,
};

/// What the samples of an image mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    /// Luma and two colour differences.
    Yuv,
    /// Luma alone.
    Grey,
    /// Red, green and blue at each pixel.
    Rgb,
    /// One of red, green and blue at each pixel.
    Bayer,
    /// A stream of bytes whose length varies from frame to frame.
    Compressed,
}

/// A pixel format in memory: one row of [`FORMATS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    /// The name that V4L2 gives it.
    pub fourcc: Fourcc,
    /// The bus codes from which a DMA writer can produce it, the preferred one first.
    pub codes: &'static [BusCode],
    /// The colour planes in memory order; none if the format is compressed.
    pub planes: &'static [Packing],
    /// Whether each colour plane has a memory plane to itself.
    split: bool,
}

const YUV422: &[BusCode] = &[BusCode::YUYV8_1X16, BusCode::YUYV8_2X8];
const YUV444: &[BusCode] = &[BusCode::YUV8_1X24, BusCode::VUY8_1X24];
const RGB888: &[BusCode] = &[
    BusCode::RGB888_1X24,
    BusCode::BGR888_1X24,
    BusCode::RBG888_1X24,
];

/// All known formats, the most preferred first.
#[rustfmt::skip]
pub static FORMATS: &[Format] = &[
    row(b"YUYV", &[BusCode::YUYV8_1X16, BusCode::YUYV8_2X8], &[Yuv422([Y, Cb, Y, Cr])]),
    row(b"UYVY", &[BusCode::UYVY8_1X16, BusCode::UYVY8_2X8], &[Yuv422([Cb, Y, Cr, Y])]),
    row(b"NV12", YUV422, &[Luma(Byte), Chroma(&[Cb, Cr], S420)]),
    row(b"YU12", YUV422, &[Luma(Byte), Chroma(&[Cb], S420), Chroma(&[Cr], S420)]),
    row(b"RGB3", RGB888, &[Rgb(&[R, G, B])]),
    row(b"BGR3", RGB888, &[Rgb(&[B, G, R])]),
    row(b"GREY", &[BusCode::Y8_1X8], &[Luma(Byte)]),

    row(b"YVYU", &[BusCode::YVYU8_1X16, BusCode::YVYU8_2X8], &[Yuv422([Y, Cr, Y, Cb])]),
    row(b"VYUY", &[BusCode::VYUY8_1X16, BusCode::VYUY8_2X8], &[Yuv422([Cr, Y, Cb, Y])]),
    row(b"NV21", YUV422, &[Luma(Byte), Chroma(&[Cr, Cb], S420)]),
    row(b"NV16", YUV422, &[Luma(Byte), Chroma(&[Cb, Cr], S422)]),
    row(b"NV61", YUV422, &[Luma(Byte), Chroma(&[Cr, Cb], S422)]),
    Format::NV24,
    row(b"NV42", YUV444, &[Luma(Byte), Chroma(&[Cr, Cb], S444)]),
    row(b"YUV3", YUV444, &[Yuv444([Y, Cb, Cr])]),
    row(b"YV12", YUV422, &[Luma(Byte), Chroma(&[Cr], S420), Chroma(&[Cb], S420)]),
    row(b"422P", YUV422, &[Luma(Byte), Chroma(&[Cb], S422), Chroma(&[Cr], S422)]),
    row(b"NM12", YUV422, &[Luma(Byte), Chroma(&[Cb, Cr], S420)]).split(),
    row(b"NM21", YUV422, &[Luma(Byte), Chroma(&[Cr, Cb], S420)]).split(),
    row(b"YM12", YUV422, &[Luma(Byte), Chroma(&[Cb], S420), Chroma(&[Cr], S420)]).split(),
    row(b"YM21", YUV422, &[Luma(Byte), Chroma(&[Cr], S420), Chroma(&[Cb], S420)]).split(),

    row(b"AR24", RGB888, &[Rgb(&[B, G, R, A])]),
    row(b"XR24", RGB888, &[Rgb(&[B, G, R, A])]),
    row(b"RA24", RGB888, &[Rgb(&[A, B, G, R])]),
    row(b"RX24", RGB888, &[Rgb(&[A, B, G, R])]),
    row(b"AB24", RGB888, &[Rgb(&[R, G, B, A])]),
    row(b"XB24", RGB888, &[Rgb(&[R, G, B, A])]),
    row(b"BA24", RGB888, &[Rgb(&[A, R, G, B])]),
    row(b"BX24", RGB888, &[Rgb(&[A, R, G, B])]),
    row(b"RGBP", &[BusCode::RGB565_1X16, BusCode::RGB565_2X8_LE], &[Rgb565Le]),
    row(b"RGBR", &[BusCode::RGB565_1X16, BusCode::RGB565_2X8_BE], &[Rgb565Be]),

    row(b"Y10 ", &[BusCode::Y10_1X10], &[Luma(Word(10))]),
    row(b"Y10P", &[BusCode::Y10_1X10], &[Luma(Mipi10)]),
    row(b"Y12 ", &[BusCode::Y12_1X12], &[Luma(Word(12))]),
    row(b"Y12P", &[BusCode::Y12_1X12], &[Luma(Mipi12)]),
    row(b"Y14 ", &[BusCode::Y14_1X14], &[Luma(Word(14))]),
    row(b"Y16 ", &[BusCode::Y16_1X16], &[Luma(Word(16))]),

    row(b"BA81", &[BusCode::SBGGR8_1X8], &[Bayer([[B, G], [G, R]], Byte)]),
    row(b"GBRG", &[BusCode::SGBRG8_1X8], &[Bayer([[G, B], [R, G]], Byte)]),
    row(b"GRBG", &[BusCode::SGRBG8_1X8], &[Bayer([[G, R], [B, G]], Byte)]),
    row(b"RGGB", &[BusCode::SRGGB8_1X8], &[Bayer([[R, G], [G, B]], Byte)]),
    row(b"BG10", &[BusCode::SBGGR10_1X10], &[Bayer([[B, G], [G, R]], Word(10))]),
    row(b"GB10", &[BusCode::SGBRG10_1X10], &[Bayer([[G, B], [R, G]], Word(10))]),
    row(b"BA10", &[BusCode::SGRBG10_1X10], &[Bayer([[G, R], [B, G]], Word(10))]),
    row(b"RG10", &[BusCode::SRGGB10_1X10], &[Bayer([[R, G], [G, B]], Word(10))]),
    row(b"pBAA", &[BusCode::SBGGR10_1X10], &[Bayer([[B, G], [G, R]], Mipi10)]),
    row(b"pGAA", &[BusCode::SGBRG10_1X10], &[Bayer([[G, B], [R, G]], Mipi10)]),
    row(b"pgAA", &[BusCode::SGRBG10_1X10], &[Bayer([[G, R], [B, G]], Mipi10)]),
    row(b"pRAA", &[BusCode::SRGGB10_1X10], &[Bayer([[R, G], [G, B]], Mipi10)]),
    row(b"BG12", &[BusCode::SBGGR12_1X12], &[Bayer([[B, G], [G, R]], Word(12))]),
    row(b"GB12", &[BusCode::SGBRG12_1X12], &[Bayer([[G, B], [R, G]], Word(12))]),
    row(b"BA12", &[BusCode::SGRBG12_1X12], &[Bayer([[G, R], [B, G]], Word(12))]),
    row(b"RG12", &[BusCode::SRGGB12_1X12], &[Bayer([[R, G], [G, B]], Word(12))]),
    row(b"pBCC", &[BusCode::SBGGR12_1X12], &[Bayer([[B, G], [G, R]], Mipi12)]),
    row(b"pGCC", &[BusCode::SGBRG12_1X12], &[Bayer([[G, B], [R, G]], Mipi12)]),
    row(b"pgCC", &[BusCode::SGRBG12_1X12], &[Bayer([[G, R], [B, G]], Mipi12)]),
    row(b"pRCC", &[BusCode::SRGGB12_1X12], &[Bayer([[R, G], [G, B]], Mipi12)]),
    row(b"BG14", &[BusCode::SBGGR14_1X14], &[Bayer([[B, G], [G, R]], Word(14))]),
    row(b"GB14", &[BusCode::SGBRG14_1X14], &[Bayer([[G, B], [R, G]], Word(14))]),
    row(b"GR14", &[BusCode::SGRBG14_1X14], &[Bayer([[G, R], [B, G]], Word(14))]),
    row(b"RG14", &[BusCode::SRGGB14_1X14], &[Bayer([[R, G], [G, B]], Word(14))]),
    row(b"BYR2", &[BusCode::SBGGR16_1X16], &[Bayer([[B, G], [G, R]], Word(16))]),
    row(b"GB16", &[BusCode::SGBRG16_1X16], &[Bayer([[G, B], [R, G]], Word(16))]),
    row(b"GR16", &[BusCode::SGRBG16_1X16], &[Bayer([[G, R], [B, G]], Word(16))]),
    row(b"RG16", &[BusCode::SRGGB16_1X16], &[Bayer([[R, G], [G, B]], Word(16))]),

    row(b"MJPG", &[BusCode::JPEG_1X8], &[]),
    row(b"JPEG", &[BusCode::JPEG_1X8], &[]),
    row(b"H264", &[BusCode::H264_1X8], &[]),
    row(b"HEVC", &[BusCode::HEVC_1X8], &[]),
];

/// Formats that applications write, and that are made from no bus code.
#[rustfmt::skip]
pub static OUTPUT_FORMATS: &[Format] = &[
    row(b"411P", &[], &[Luma(Byte), Chroma(&[Cb], S411), Chroma(&[Cr], S411)]),
    row(b"YUV9", &[], &[Luma(Byte), Chroma(&[Cb], S410), Chroma(&[Cr], S410)]),
    row(b"YVU9", &[], &[Luma(Byte), Chroma(&[Cr], S410), Chroma(&[Cb], S410)]),
    row(b"BGR4", &[], &[Rgb(&[B, G, R, A])]),
    row(b"RGB4", &[], &[Rgb(&[A, R, G, B])]),
    row(b"RGBO", &[], &[Rgb555Le]),
    row(b"XR15", &[], &[Rgb555Le]),
    row(b"RGBQ", &[], &[Rgb555Be]),
    // The highest bit of a fourcc stands for big-endian.
    row(b"XR1\xb5", &[], &[Rgb555Be]),
    row(b"Y16\xa0", &[], &[Luma16Be]),
];

const fn row(name: &[u8; 4], codes: &'static [BusCode], planes: &'static [Packing]) -> Format {
    Format {
        fourcc: Fourcc::new(name),
        codes,
        planes,
        split: false,
    }
}

impl Format {
    /// Y'CbCr 4:4:4, with luma in one plane and chroma in another. It suits any size.
    pub const NV24: Self = row(b"NV24", YUV444, &[Luma(Byte), Chroma(&[Cb, Cr], S444)]);

    const fn split(self) -> Self {
        Self {
            split: true,
            ..self
        }
    }

    /// Returns the format that is called `fourcc`, if it is known.
    pub fn find(fourcc: Fourcc) -> Option<&'static Format> {
        FORMATS.iter().find(|format| format.fourcc == fourcc)
    }

    /// Returns what the samples mean.
    pub fn model(&self) -> Model {
        match self.planes {
            [] => Model::Compressed,
            [Luma(_) | Luma16Be] => Model::Grey,
            [Rgb(_) | Rgb565Le | Rgb565Be | Rgb555Le | Rgb555Be] => Model::Rgb,
            [Bayer(..)] => Model::Bayer,
            _ => Model::Yuv,
        }
    }

    /// Returns the model by which its colorimetry is described. Only JPEG has one of its own.
    pub fn color_model(&self) -> Model {
        match self.is_inter_coded() {
            true => Model::Yuv,
            false => self.model(),
        }
    }

    /// Returns whether a frame is compressed with the help of others, so that none may be left out.
    pub fn is_inter_coded(&self) -> bool {
        self.codes.iter().any(|code| code.is_inter_coded())
    }

    /// Returns the size of which an image must be a multiple.
    pub fn step(&self) -> Size {
        // Chroma comes last, and is never finer than luma.
        self.planes
            .last()
            .map_or(Size::new(1, 1), |plane| plane.step())
    }

    /// Returns the number of colour planes. Compressed data counts as one.
    pub fn color_planes(&self) -> usize {
        self.planes.len().max(1)
    }

    /// Returns the number of separate pieces of memory in a buffer. More than one needs the
    /// multi-planar API.
    pub fn memory_planes(&self) -> usize {
        if self.split {
            self.color_planes()
        } else {
            1
        }
    }

    /// Returns whether a DMA writer that stores the samples of `code` as they come, each in the
    /// fewest whole bytes, produces this format.
    pub fn is_bus_order(&self, code: BusCode) -> bool {
        code.stored_as() == Some(self.fourcc)
    }
}
