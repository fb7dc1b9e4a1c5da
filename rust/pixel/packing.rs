// SPDX-License-Identifier: GPL-2.0

//! How a colour plane stores its samples.
//!
//! A row of any plane is a sequence of *groups*: the fewest pixels after which the arrangement of
//! bits repeats. YUYV has groups of two pixels in four bytes; packed 10-bit Bayer, of four pixels
//! in five bytes.

use crate::Size;

/// The meaning of one sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    /// Luma.
    Y,
    /// The blue colour difference.
    Cb,
    /// The red colour difference.
    Cr,
    /// Red.
    R,
    /// Green.
    G,
    /// Blue.
    B,
    /// Alpha or filler, with all bits set.
    A,
}

/// The number of bits in a sample, and their container.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// A byte.
    Byte,
    /// So many low bits of a little-endian 16-bit word.
    Word(u8),
    /// MIPI CSI-2 RAW10: the high eight bits of four samples, then a byte with their low two.
    Mipi10,
    /// MIPI CSI-2 RAW12: the high eight bits of two samples, then a byte with their low four.
    Mipi12,
}

/// The pixels that share one chroma sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subsampling {
    /// Each pixel has its own.
    S444,
    /// Two pixels side by side.
    S422,
    /// Two by two pixels.
    S420,
    /// Four pixels side by side.
    S411,
    /// Four by four pixels.
    S410,
}

impl Subsampling {
    /// Returns the pixels that share a sample.
    #[inline]
    pub fn pixels(self) -> Size {
        match self {
            Self::S444 => Size::new(1, 1),
            Self::S422 => Size::new(2, 1),
            Self::S420 => Size::new(2, 2),
            Self::S411 => Size::new(4, 1),
            Self::S410 => Size::new(4, 4),
        }
    }
}

/// The arrangement of one colour plane. Channels are listed in memory order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// Two pixels and their shared chroma in four bytes.
    Yuv422([Channel; 4]),
    /// One pixel in three bytes.
    Yuv444([Channel; 3]),
    /// Luma alone.
    Luma(Depth),
    /// One or both chroma channels, a byte each.
    Chroma(&'static [Channel], Subsampling),
    /// A byte for each channel.
    Rgb(&'static [Channel]),
    /// Five bits of red, six of green and five of blue in a little-endian word.
    Rgb565Le,
    /// The same in a big-endian word.
    Rgb565Be,
    /// Five bits each of red, green and blue at the low end of a little-endian word.
    Rgb555Le,
    /// The same in a big-endian word.
    Rgb555Be,
    /// Luma alone, in a big-endian 16-bit word.
    Luma16Be,
    /// One sample for each pixel, under the colour filters of the even and of the odd rows.
    Bayer([[Channel; 2]; 2], Depth),
}

impl Packing {
    /// Returns the number of pixels in a group.
    #[inline]
    pub fn group_pixels(self) -> u32 {
        match self {
            Self::Luma(Depth::Mipi10) | Self::Bayer(_, Depth::Mipi10) => 4,
            Self::Luma(Depth::Mipi12) | Self::Yuv422(_) | Self::Bayer(..) => 2,
            Self::Chroma(_, subsampling) => subsampling.pixels().width,
            _ => 1,
        }
    }

    /// Returns the number of bytes in a group.
    #[inline]
    pub fn group_bytes(self) -> u32 {
        match self {
            Self::Luma(Depth::Byte) => 1,
            Self::Luma(Depth::Word(_)) | Self::Bayer(_, Depth::Byte) => 2,
            Self::Rgb565Le | Self::Rgb565Be | Self::Rgb555Le | Self::Rgb555Be => 2,
            Self::Luma16Be => 2,
            Self::Yuv444(_) | Self::Luma(Depth::Mipi12) | Self::Bayer(_, Depth::Mipi12) => 3,
            Self::Yuv422(_) | Self::Bayer(_, Depth::Word(_)) => 4,
            Self::Luma(Depth::Mipi10) | Self::Bayer(_, Depth::Mipi10) => 5,
            Self::Chroma(channels, _) | Self::Rgb(channels) => channels.len() as u32,
        }
    }

    /// Returns the size of which an image must be a multiple.
    #[inline]
    pub fn step(self) -> Size {
        let height = match self {
            Self::Chroma(_, subsampling) => subsampling.pixels().height,
            Self::Bayer(..) => 2,
            _ => 1,
        };
        Size::new(self.group_pixels(), height)
    }

    /// Returns the number of bytes in the groups that hold `width` pixels, unless it overflows.
    #[inline]
    pub fn row_bytes(self, width: u32) -> Option<u32> {
        width
            .div_ceil(self.group_pixels())
            .checked_mul(self.group_bytes())
    }

    /// Returns the number of rows that the plane has in an image of `height`.
    #[inline]
    pub fn rows(self, height: u32) -> u32 {
        match self {
            Self::Chroma(_, subsampling) => height.div_ceil(subsampling.pixels().height),
            _ => height,
        }
    }
}
