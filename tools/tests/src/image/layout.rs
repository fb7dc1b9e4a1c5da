// SPDX-License-Identifier: GPL-2.0

//! What a pixel format says: which planes there are, and where in them a pixel's values lie.
//!
//! This follows `Documentation/userspace-api/media/v4l/pixfmt-*.rst`.

use super::Rgb;
use crate::{
    uapi::*,
    v4l2::{Colorimetry, Fourcc, PlaneFormat, Size},
};

/// What a pixel's values mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// Y', Cb and Cr.
    Yuv,
    /// Luma alone.
    Grey,
    /// Red, green, blue and perhaps alpha.
    Rgb,
    /// One of red, green and blue, by the pixel's place.
    Bayer,
}

/// How the values are arranged. The strings name them in memory order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Layout {
    /// Four bytes for two pixels.
    PackedYuv(&'static [u8; 4]),
    /// A luma plane and one of chroma pairs, each for so many pixels across and down.
    SemiPlanar(&'static [u8; 2], u32, u32),
    /// A luma plane and two chroma planes, with a value for so many pixels across and down.
    Planar(&'static [u8; 2], u32, u32),
    /// So many bits, in a byte or at the low end of a little-endian word.
    Grey(u32),
    /// A word with 5, 6 and 5 bits; the function gives its byte order.
    Rgb565(fn([u8; 2]) -> u16),
    /// A byte for each letter.
    Rgb(&'static [u8]),
    /// A tile of 2x2 pixels, each stored as [`Layout::Grey`] is.
    Bayer(&'static [u8; 4], u32),
    /// A byte each for Y', Cb and Cr.
    Yuv444,
    /// 10 or 12 bits. The high bytes of 4 or 2 pixels precede a byte with their low bits.
    PackedGrey(u32),
    /// A tile of 2x2 pixels, each stored as [`Layout::PackedGrey`] is.
    PackedBayer(&'static [u8; 4], u32),
}

/// One pixel's Y', Cb and Cr, or its red, green, blue and alpha, as far as it has them.
pub(super) type Samples = [Option<u16>; 4];

/// A pixel format that the camera delivers.
#[derive(Clone, Copy, Debug)]
pub struct PixelFormat {
    /// Its code.
    pub fourcc: Fourcc,
    /// The `MEDIA_BUS_FMT_*` that the sensor sends for it.
    pub code: u32,
    /// Whether each colour plane has a buffer plane of its own, as only a multi-planar node allows.
    pub separate_planes: bool,
    pub(super) layout: Layout,
}

impl PixelFormat {
    /// What the values mean.
    pub fn family(&self) -> Family {
        match self.layout {
            Layout::PackedYuv(_) | Layout::SemiPlanar(..) | Layout::Planar(..) | Layout::Yuv444 => {
                Family::Yuv
            }
            Layout::Grey(_) | Layout::PackedGrey(_) => Family::Grey,
            Layout::Rgb565(_) | Layout::Rgb(_) => Family::Rgb,
            Layout::Bayer(..) | Layout::PackedBayer(..) => Family::Bayer,
        }
    }

    /// The smallest block of pixels that a frame can be made of.
    pub fn step(&self) -> Size {
        match self.layout {
            Layout::PackedYuv(_) => Size::new(2, 1),
            Layout::SemiPlanar(_, across, down) | Layout::Planar(_, across, down) => {
                Size::new(across, down)
            }
            Layout::Grey(_) | Layout::Rgb565(_) | Layout::Rgb(_) | Layout::Yuv444 => {
                Size::new(1, 1)
            }
            Layout::Bayer(..) => Size::new(2, 2),
            Layout::PackedGrey(bits) => Size::new(8 / (bits - 8), 1),
            Layout::PackedBayer(_, bits) => Size::new(8 / (bits - 8), 2),
        }
    }

    /// The length of a row of the first plane, without padding.
    pub fn row_bytes(&self, width: u32) -> u32 {
        match self.layout {
            Layout::PackedYuv(_) | Layout::Rgb565(_) => width * 2,
            Layout::SemiPlanar(..) | Layout::Planar(..) => width,
            Layout::Grey(bits) | Layout::Bayer(_, bits) => width * bits.div_ceil(8),
            Layout::Rgb(order) => width * order.len() as u32,
            Layout::Yuv444 => width * 3,
            Layout::PackedGrey(bits) | Layout::PackedBayer(_, bits) => width * bits / 8,
        }
    }

    /// The colour planes of a frame whose first plane has rows `stride` bytes apart.
    pub fn colour_planes(&self, height: u32, stride: u32) -> Vec<PlaneFormat> {
        let plane = |bytesperline, rows| PlaneFormat {
            bytesperline,
            sizeimage: bytesperline * rows,
        };
        let first = plane(stride, height);
        match self.layout {
            Layout::SemiPlanar(_, across, down) => {
                vec![first, plane(2 * stride / across, height / down)]
            }
            Layout::Planar(_, across, down) => {
                let chroma = plane(stride / across, height / down);
                vec![first, chroma, chroma]
            }
            _ => vec![first],
        }
    }

    /// The planes of a buffer for such a frame.
    pub fn buffer_planes(&self, height: u32, stride: u32) -> Vec<PlaneFormat> {
        let planes = self.colour_planes(height, stride);
        if self.separate_planes {
            return planes;
        }
        vec![PlaneFormat {
            bytesperline: stride,
            sizeimage: planes.iter().map(|plane| plane.sizeimage).sum(),
        }]
    }

    /// The colour planes of a frame without padding. At an odd size, chroma is rounded up.
    pub fn tight_planes(&self, size: Size) -> Vec<PlaneFormat> {
        let step = self.step();
        let width = size.width.next_multiple_of(step.width);
        let height = size.height.next_multiple_of(step.height);
        let mut planes = self.colour_planes(height, self.row_bytes(width));
        if let [luma, _, ..] = &mut planes[..] {
            luma.bytesperline = size.width;
            luma.sizeimage = size.width * size.height;
        }
        planes
    }

    /// Makes a frame without padding.
    ///
    /// `pixel(x, y)` has the values in the order of [`Samples`].
    pub(super) fn pack(&self, size: Size, pixel: impl Fn(u32, u32) -> [u16; 4]) -> Vec<u8> {
        let value = |name: u8, x: u32, y: u32| {
            let values = pixel(x.min(size.width - 1), y);
            match name {
                b'Y' | b'R' => values[0],
                b'U' | b'G' => values[1],
                b'V' | b'B' => values[2],
                b'A' => values[3],
                _ => 0,
            }
        };
        // A plane with the values `names` for each block of so many pixels across and down.
        let plane = |names: &[u8], across: u32, down: u32| {
            let mut bytes = Vec::new();
            for y in (0..size.height).step_by(down as usize) {
                for x in (0..size.width).step_by(across as usize) {
                    for (i, &name) in (0..).zip(names) {
                        // Where luma shares a block, each half holds that of one pixel.
                        let x = if name == b'Y' { x + i / 2 } else { x };
                        bytes.push(value(name, x, y) as u8);
                    }
                }
            }
            bytes
        };
        // A value for each pixel, named by its place in a tile of 2x2.
        let mosaic = |tile: &[u8; 4]| -> Vec<u16> {
            let places = (0..size.height).flat_map(|y| (0..size.width).map(move |x| (x, y)));
            let sample = |(x, y): (u32, u32)| value(tile[(y % 2 * 2 + x % 2) as usize], x, y);
            places.map(sample).collect()
        };
        let unpacked = |values: Vec<u16>, bits: u32| -> Vec<u8> {
            let bytes = |value: u16| value.to_le_bytes().into_iter();
            let len = bits.div_ceil(8) as usize;
            values
                .into_iter()
                .flat_map(|it| bytes(it).take(len))
                .collect()
        };
        let packed = |values: Vec<u16>, bits: u32| -> Vec<u8> {
            let low_bits = bits - 8;
            let mut bytes = Vec::new();
            for group in values.chunks((8 / low_bits) as usize) {
                bytes.extend(group.iter().map(|value| (value >> low_bits) as u8));
                let lows = group
                    .iter()
                    .rev()
                    .map(|value| value & ((1 << low_bits) - 1));
                bytes.push(lows.fold(0, |all, low| (all << low_bits) | low) as u8);
            }
            bytes
        };

        match self.layout {
            Layout::PackedYuv(order) => plane(order, 2, 1),
            Layout::SemiPlanar(order, across, down) => {
                [plane(b"Y", 1, 1), plane(order, across, down)].concat()
            }
            Layout::Planar(order, across, down) => {
                let [first, second] = order.map(|name| plane(&[name], across, down));
                [plane(b"Y", 1, 1), first, second].concat()
            }
            Layout::Rgb(order) => plane(order, 1, 1),
            Layout::Yuv444 => plane(b"YUV", 1, 1),
            Layout::Grey(bits) => unpacked(mosaic(b"YYYY"), bits),
            Layout::Bayer(tile, bits) => unpacked(mosaic(tile), bits),
            Layout::PackedGrey(bits) => packed(mosaic(b"YYYY"), bits),
            Layout::PackedBayer(tile, bits) => packed(mosaic(tile), bits),
            Layout::Rgb565(from_bytes) => {
                let [red, green, blue] = [b"RRRR", b"GGGG", b"BBBB"].map(mosaic);
                let word = |i: usize| (red[i] << 11) | (green[i] << 5) | blue[i];
                let words = (0..red.len()).map(|i| from_bytes(word(i).to_le_bytes()));
                unpacked(words.collect(), 16)
            }
        }
    }

    /// The largest value of each sample.
    pub(super) fn maxima(&self) -> [f64; 4] {
        let bits = match self.layout {
            Layout::Rgb565(_) => [5, 6, 5, 0],
            Layout::Grey(bits) | Layout::Bayer(_, bits) => [bits; 4],
            Layout::PackedGrey(bits) | Layout::PackedBayer(_, bits) => [bits; 4],
            _ => [8; 4],
        };
        bits.map(|bits| f64::from((1 << bits) - 1))
    }

    /// The values, before rounding, that stand for an opaque `colour`.
    pub(super) fn encode(&self, colour: Rgb, colorimetry: Colorimetry) -> [f64; 4] {
        let [r, g, b] = colour.0;
        let max = self.maxima();
        match self.family() {
            Family::Yuv => {
                let [y, cb, cr] = colour.ycbcr(colorimetry);
                [y, cb, cr, 0.0]
            }
            Family::Grey => [colour.luma(V4L2_YCBCR_ENC_601) * max[0], 0.0, 0.0, 0.0],
            Family::Rgb | Family::Bayer => [r * max[0], g * max[1], b * max[2], max[3]],
        }
    }

    /// The values of the pixel in column `x` and row `y`. `row(p, n)` is row `n` of plane `p`.
    pub(super) fn decode<'a>(
        &self,
        row: impl Fn(usize, u32) -> &'a [u8],
        x: u32,
        y: u32,
    ) -> Samples {
        let byte = |plane, x: u32, y| u16::from(row(plane, y)[x as usize]);
        let unpacked = |bits| match bits {
            8 => byte(0, x, y),
            _ => byte(0, 2 * x, y) | (byte(0, 2 * x + 1, y) << 8),
        };
        let packed = |bits: u32| {
            let (low_bits, pixels) = (bits - 8, 8 / (bits - 8));
            let (group, i) = (x / pixels * (pixels + 1), x % pixels);
            let low = (byte(0, group + pixels, y) >> (low_bits * i)) & ((1 << low_bits) - 1);
            (byte(0, group + i, y) << low_bits) | low
        };
        let in_tile = |tile: &[u8; 4]| tile[(y % 2 * 2 + x % 2) as usize];

        let mut samples = [None; 4];
        let mut set = |name: u8, value: u16| match name {
            b'Y' | b'R' => samples[0] = Some(value),
            b'U' | b'G' => samples[1] = Some(value),
            b'V' | b'B' => samples[2] = Some(value),
            b'A' => samples[3] = Some(value),
            _ => (),
        };

        match self.layout {
            Layout::PackedYuv(order) => {
                for (i, &name) in (0..).zip(order) {
                    // Each half of the group holds the luma of one pixel.
                    if name != b'Y' || i / 2 == x % 2 {
                        set(name, byte(0, x / 2 * 4 + i, y));
                    }
                }
            }
            Layout::SemiPlanar(order, across, down) => {
                set(b'Y', byte(0, x, y));
                set(order[0], byte(1, x / across * 2, y / down));
                set(order[1], byte(1, x / across * 2 + 1, y / down));
            }
            Layout::Planar(order, across, down) => {
                set(b'Y', byte(0, x, y));
                set(order[0], byte(1, x / across, y / down));
                set(order[1], byte(2, x / across, y / down));
            }
            Layout::Grey(bits) => set(b'Y', unpacked(bits)),
            Layout::Rgb565(from_bytes) => {
                let word = from_bytes(unpacked(16).to_le_bytes());
                set(b'R', word >> 11);
                set(b'G', (word >> 5) & 0x3f);
                set(b'B', word & 0x1f);
            }
            Layout::Rgb(order) => {
                for (i, &name) in (0..).zip(order) {
                    set(name, byte(0, x * order.len() as u32 + i, y));
                }
            }
            Layout::Bayer(tile, bits) => set(in_tile(tile), unpacked(bits)),
            Layout::Yuv444 => (0..)
                .zip(b"YUV")
                .for_each(|(i, &name)| set(name, byte(0, x * 3 + i, y))),
            Layout::PackedGrey(bits) => set(b'Y', packed(bits)),
            Layout::PackedBayer(tile, bits) => set(in_tile(tile), packed(bits)),
        }
        samples
    }
}
