// SPDX-License-Identifier: GPL-2.0

//! Putting samples into the groups of a colour plane.
//!
//! A group fits in a `u64`, whose lowest byte is the first in memory.

pub(crate) use pixel::packing::{Channel, Depth, Packing, Subsampling};

/// A colour in the model and bit depth of a format: Y', Cb and Cr, or R', G' and B'.
#[derive(Clone, Copy)]
pub(crate) struct Samples(pub(crate) [u16; 3]);

/// The bits that a [`Packing`] stands for.
pub(crate) trait Pack {
    /// Returns the greatest value of each of the three [`Samples`].
    fn full_scale(self) -> [u16; 3];

    /// Returns a group whose pixels all have the same colour. Bytes beyond the group mean nothing.
    fn pack(self, samples: Samples, odd_row: bool) -> u64;

    /// Returns the bits of a group that belong to its first `pixels` pixels.
    ///
    /// Shared chroma belongs to the first pixel.
    fn leading_bits(self, pixels: u32) -> u64;
}

impl Pack for Packing {
    fn full_scale(self) -> [u16; 3] {
        match self {
            Self::Luma(depth) | Self::Bayer(_, depth) => [greatest(depth); 3],
            Self::Rgb565Le | Self::Rgb565Be => [0x1f, 0x3f, 0x1f],
            Self::Rgb555Le | Self::Rgb555Be => [0x1f; 3],
            Self::Luma16Be => [0xffff; 3],
            Self::Yuv422(_) | Self::Yuv444(_) | Self::Chroma(..) | Self::Rgb(_) => [0xff; 3],
        }
    }

    fn pack(self, samples: Samples, odd_row: bool) -> u64 {
        let bytes = |channels: &[Channel]| {
            channels
                .iter()
                .rfold(0, |group, channel| (group << 8) | sample(*channel, samples))
        };
        let rgb565 = || {
            let Samples([r, g, b]) = samples;
            (r << 11) | (g << 5) | b
        };

        match self {
            Self::Yuv422(channels) => bytes(&channels),
            Self::Yuv444(channels) => bytes(&channels),
            Self::Chroma(channels, _) | Self::Rgb(channels) => bytes(channels),
            Self::Rgb565Le => rgb565().into(),
            Self::Rgb565Be => rgb565().swap_bytes().into(),
            // Only footage has these.
            Self::Rgb555Le | Self::Rgb555Be | Self::Luma16Be => 0,
            Self::Luma(depth) => pack_pair(
                depth,
                sample(Channel::Y, samples),
                sample(Channel::Y, samples),
            ),
            Self::Bayer([upper, lower], depth) => {
                let [even, odd] = if odd_row { lower } else { upper };
                pack_pair(depth, sample(even, samples), sample(odd, samples))
            }
        }
    }

    #[inline]
    fn leading_bits(self, pixels: u32) -> u64 {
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
                (Depth::Mipi12, 1) => 0x0f_00ff,
                _ => u64::MAX,
            },
            _ => u64::MAX,
        }
    }
}

fn sample(channel: Channel, Samples([first, second, third]): Samples) -> u64 {
    u64::from(match channel {
        Channel::Y | Channel::R => first,
        Channel::Cb | Channel::G => second,
        Channel::Cr | Channel::B => third,
        Channel::A => 0xff,
    })
}

/// Returns the greatest value of a sample.
fn greatest(depth: Depth) -> u16 {
    match depth {
        Depth::Byte => 0xff,
        Depth::Word(bits) => u16::MAX.wrapping_shr(16_u32.saturating_sub(bits.into())),
        Depth::Mipi10 => 0x3ff,
        Depth::Mipi12 => 0xfff,
    }
}

/// Packs samples that alternate between `even` and `odd`: four for [`Depth::Mipi10`], else two.
fn pack_pair(depth: Depth, even: u64, odd: u64) -> u64 {
    match depth {
        Depth::Byte => even | (odd << 8),
        Depth::Word(_) => even | (odd << 16),
        Depth::Mipi10 => {
            let high = (even >> 2) | ((odd >> 2) << 8);
            let low = (even & 3) | ((odd & 3) << 2);
            high | (high << 16) | (low << 32) | (low << 36)
        }
        Depth::Mipi12 => (even >> 4) | ((odd >> 4) << 8) | ((even & 15) << 16) | ((odd & 15) << 20),
    }
}
