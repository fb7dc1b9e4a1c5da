// SPDX-License-Identifier: GPL-2.0

//! How a colour plane stores its samples.
//!
//! A row of any plane is a sequence of *groups*: the fewest pixels after which the arrangement of
//! bits repeats. YUYV has groups of two pixels in four bytes; packed 10-bit Bayer, of four pixels
//! in five bytes. A group fits in a `u64`, whose lowest byte is the first in memory.

use crate::{color::Samples, Size};

/// The meaning of one sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Channel {
    Y,
    Cb,
    Cr,
    R,
    G,
    B,
    /// Alpha or filler, with all bits set.
    A,
}

impl Channel {
    fn of(self, Samples([first, second, third]): Samples) -> u64 {
        u64::from(match self {
            Self::Y | Self::R => first,
            Self::Cb | Self::G => second,
            Self::Cr | Self::B => third,
            Self::A => 0xff,
        })
    }
}

/// The number of bits in a sample, and their container.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Depth {
    /// A byte.
    Byte,
    /// So many low bits of a little-endian 16-bit word.
    Word(u8),
    /// MIPI CSI-2 RAW10: the high eight bits of four samples, then a byte with their low two.
    Mipi10,
}

impl Depth {
    /// Returns the greatest value of a sample.
    fn full_scale(self) -> u16 {
        match self {
            Self::Byte => 0xff,
            Self::Word(bits) => u16::MAX.wrapping_shr(16_u32.saturating_sub(bits.into())),
            Self::Mipi10 => 0x3ff,
        }
    }

    /// Packs samples that alternate between `even` and `odd`: four for [`Self::Mipi10`], else two.
    fn pack(self, even: u64, odd: u64) -> u64 {
        match self {
            Self::Byte => even | (odd << 8),
            Self::Word(_) => even | (odd << 16),
            Self::Mipi10 => {
                let high = (even >> 2) | ((odd >> 2) << 8);
                let low = (even & 3) | ((odd & 3) << 2);
                high | (high << 16) | (low << 32) | (low << 36)
            }
        }
    }
}

/// The pixels that share one chroma sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subsampling {
    /// Each pixel has its own.
    S444,
    /// Two pixels side by side.
    S422,
    /// Two by two pixels.
    S420,
}

/// The arrangement of one colour plane. Channels are listed in memory order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Packing {
    /// Two pixels and their shared chroma in four bytes.
    Yuv422([Channel; 4]),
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
    /// One sample for each pixel, under the colour filters of the even and of the odd rows.
    Bayer([[Channel; 2]; 2], Depth),
}

impl Packing {
    /// Returns the number of pixels in a group.
    pub(crate) fn group_pixels(self) -> u32 {
        match self {
            Self::Luma(Depth::Mipi10) | Self::Bayer(_, Depth::Mipi10) => 4,
            Self::Chroma(_, Subsampling::S444) => 1,
            Self::Yuv422(_) | Self::Chroma(..) | Self::Bayer(..) => 2,
            Self::Luma(_) | Self::Rgb(_) | Self::Rgb565Le | Self::Rgb565Be => 1,
        }
    }

    /// Returns the number of bytes in a group.
    pub(crate) fn group_bytes(self) -> u32 {
        match self {
            Self::Luma(Depth::Byte) => 1,
            Self::Luma(Depth::Word(_)) | Self::Bayer(_, Depth::Byte) => 2,
            Self::Rgb565Le | Self::Rgb565Be => 2,
            Self::Yuv422(_) | Self::Bayer(_, Depth::Word(_)) => 4,
            Self::Luma(Depth::Mipi10) | Self::Bayer(_, Depth::Mipi10) => 5,
            Self::Chroma(channels, _) | Self::Rgb(channels) => channels.len() as u32,
        }
    }

    /// Returns the size of which an image must be a multiple.
    pub(crate) fn step(self) -> Size {
        let height = match self {
            Self::Chroma(_, Subsampling::S420) | Self::Bayer(..) => 2,
            _ => 1,
        };
        Size::new(self.group_pixels(), height)
    }

    /// Returns the number of bytes in the groups that hold `width` pixels, unless it overflows.
    pub(crate) fn row_bytes(self, width: u32) -> Option<u32> {
        width
            .div_ceil(self.group_pixels())
            .checked_mul(self.group_bytes())
    }

    /// Returns the number of rows that the plane has in an image of `height`.
    pub(crate) fn rows(self, height: u32) -> u32 {
        match self {
            Self::Chroma(_, Subsampling::S420) => height.div_ceil(2),
            _ => height,
        }
    }

    /// Returns the greatest value of each of the three [`Samples`].
    pub(crate) fn full_scale(self) -> [u16; 3] {
        match self {
            Self::Luma(depth) | Self::Bayer(_, depth) => [depth.full_scale(); 3],
            Self::Rgb565Le | Self::Rgb565Be => [0x1f, 0x3f, 0x1f],
            Self::Yuv422(_) | Self::Chroma(..) | Self::Rgb(_) => [0xff; 3],
        }
    }

    /// Returns a group whose pixels all have the same colour. Bytes beyond the group mean nothing.
    pub(crate) fn pack(self, samples: Samples, odd_row: bool) -> u64 {
        let bytes = |channels: &[Channel]| {
            channels
                .iter()
                .rfold(0, |group, channel| (group << 8) | channel.of(samples))
        };
        let rgb565 = || {
            let Samples([r, g, b]) = samples;
            (r << 11) | (g << 5) | b
        };

        match self {
            Self::Yuv422(channels) => bytes(&channels),
            Self::Chroma(channels, _) | Self::Rgb(channels) => bytes(channels),
            Self::Rgb565Le => rgb565().into(),
            Self::Rgb565Be => rgb565().swap_bytes().into(),
            Self::Luma(depth) => depth.pack(Channel::Y.of(samples), Channel::Y.of(samples)),
            Self::Bayer([upper, lower], depth) => {
                let [even, odd] = if odd_row { lower } else { upper };
                depth.pack(even.of(samples), odd.of(samples))
            }
        }
    }

    /// Returns the bits of a group that belong to its first `pixels` pixels.
    ///
    /// Shared chroma belongs to the first pixel.
    pub(crate) fn leading_bits(self, pixels: u32) -> u64 {
        match (self, pixels) {
            (_, 0) => 0,
            (Self::Yuv422([Channel::Y, ..]), 1) => 0xff00_ffff,
            (Self::Yuv422(_), 1) => 0x00ff_ffff,
            (Self::Luma(depth) | Self::Bayer(_, depth), _) => match (depth, pixels) {
                (Depth::Byte, 1) => 0xff,
                (Depth::Word(_), 1) => 0xffff,
                (Depth::Mipi10, 1) => 0x03_0000_00ff,
                (Depth::Mipi10, 2) => 0x0f_0000_ffff,
                (Depth::Mipi10, 3) => 0x3f_00ff_ffff,
                _ => u64::MAX,
            },
            _ => u64::MAX,
        }
    }
}
