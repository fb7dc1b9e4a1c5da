// SPDX-License-Identifier: GPL-2.0

//! Colours, and their conversion to the samples of a format.
//!
//! Reference: `Documentation/userspace-api/media/v4l/colorspaces-details.rst`.

use crate::{
    math::{div_round, int, Int},
    packing::{Pack, Samples},
    Encoding, Format, Model, Range,
};

/// The number of components in a colour.
pub(crate) const COMPONENTS: usize = 3;

/// The numbers behind a [`Range`].
pub(crate) trait Levels {
    /// Returns the luma of black, and the number of steps that luma and chroma span.
    fn levels(self) -> (u16, u16, u16);
}

impl Levels for Range {
    fn levels(self) -> (u16, u16, u16) {
        match self {
            Self::Limited => (16, 219, 224),
            Self::Full => (0, 255, 255),
        }
    }
}

/// A colour as full-range R'G'B', in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Color(pub(crate) [u8; 3]);

impl Color {
    pub(crate) const BLACK: Self = Self::grey(0);
    pub(crate) const WHITE: Self = Self::grey(u8::MAX);

    pub(crate) const fn grey(level: u8) -> Self {
        Self([level; 3])
    }

    /// Returns white for a set bit and black for a clear one.
    pub(crate) const fn of_bit(set: bool) -> Self {
        if set {
            Self::WHITE
        } else {
            Self::BLACK
        }
    }
}

/// The fixed-point 1. The standards give their weights to four decimal places, so these are exact.
const ONE: i32 = 10_000;

/// A colour as unquantized Y'CbCr, in which [`ONE`] is a step of full-range 8-bit samples.
///
/// Chroma is signed.
#[derive(Clone, Copy)]
pub(crate) struct Ycbcr {
    pub(crate) y: Int,
    pub(crate) cb: Int,
    pub(crate) cr: Int,
}

impl Ycbcr {
    /// Returns the value of a component that is `level` steps above zero.
    pub(crate) fn steps(level: i32) -> Int {
        int(level) * int(ONE)
    }
}

impl Equations for Encoding {
    fn weights(self) -> [Int; 3] {
        match self {
            Self::Bt601 => [int(2990), int(5870), int(1140)],
            Self::Bt709 => [int(2126), int(7152), int(722)],
            Self::Bt2020 => [int(2627), int(6780), int(593)],
        }
    }
}

/// The conversions that an [`Encoding`] stands for.
pub(crate) trait Equations: Copy {
    /// Returns the shares of red, green and blue in luma.
    fn weights(self) -> [Int; 3];

    /// Converts a colour to Y'CbCr.
    fn encode(self, Color(levels): Color) -> Ycbcr {
        match levels {
            // The weights add up to one. Most colours of the patterns are greys.
            [r, g, b] if r == g && g == b => Ycbcr {
                y: Ycbcr::steps(r.into()),
                cb: int(0),
                cr: int(0),
            },
            _ => self.encode_exact(levels.map(|level| Ycbcr::steps(level.into()))),
        }
    }

    /// Converts unquantized R'G'B', in the unit of [`Ycbcr`].
    fn encode_exact(self, [r, g, b]: [Int; 3]) -> Ycbcr {
        let [kr, kg, kb] = self.weights();
        let one = int(ONE);
        let y = div_round(kr * r + kg * g + kb * b, one);

        Ycbcr {
            y,
            cb: div_round((b - y) * one, int(2) * (one - kb)),
            cr: div_round((r - y) * one, int(2) * (one - kr)),
        }
    }

    /// Undoes [`Self::encode`], clipping what lies outside the R'G'B' cube.
    fn decode(self, color: Ycbcr) -> Color {
        let level = |value| clip(div_round(value, int(ONE)));

        Color(self.decode_exact(color).map(level))
    }

    /// Undoes [`Self::encode_exact`].
    fn decode_exact(self, Ycbcr { y, cb, cr }: Ycbcr) -> [Int; 3] {
        let [kr, kg, kb] = self.weights();
        let one = int(ONE);
        let r = y + div_round(int(2) * (one - kr) * cr, one);
        let b = y + div_round(int(2) * (one - kb) * cb, one);
        let g = div_round(y * one - kr * r - kb * b, kg);

        [r, g, b]
    }
}

/// Returns the byte nearest to `value`.
pub(crate) fn clip(value: Int) -> u8 {
    value.0.clamp(0, u8::MAX.into()) as u8
}

/// Turns colours into the samples of one format.
#[derive(Clone, Copy)]
pub(crate) enum Quantizer {
    Yuv(Encoding, Range),
    /// Holds the value of white.
    Grey(u16),
    /// Holds the value of each channel in white.
    Rgb([u16; 3]),
}

impl Quantizer {
    /// Returns the quantizer for `format`, or `None` if that has no samples.
    pub(crate) fn new(format: &Format, encoding: Encoding, range: Range) -> Option<Self> {
        let full_scale = format.planes.first()?.full_scale();

        match format.model() {
            Model::Yuv => Some(Self::Yuv(encoding, range)),
            Model::Grey => Some(Self::Grey(full_scale[0])),
            Model::Rgb | Model::Bayer => Some(Self::Rgb(full_scale)),
            Model::Compressed => None,
        }
    }

    /// Returns the quantizer for the same colour model, with a byte for each sample.
    pub(crate) fn in_bytes(self) -> Self {
        match self {
            Self::Yuv(..) => self,
            Self::Grey(_) => Self::Grey(u8::MAX.into()),
            Self::Rgb(_) => Self::Rgb([u8::MAX.into(); 3]),
        }
    }

    /// Returns the samples that are nearest to `color`.
    pub(crate) fn quantize(self, color: Color) -> Samples {
        // Maps 255 steps to `span`.
        let stretch = |value: Int, span: u16| div_round(value * int(span), Ycbcr::steps(255));

        Samples(match self {
            Self::Yuv(encoding, range) => {
                let Ycbcr { y, cb, cr } = encoding.encode(color);
                let (black, luma_span, chroma_span) = range.levels();
                [
                    clip(int(black) + stretch(y, luma_span)).into(),
                    clip(int(128) + stretch(cb, chroma_span)).into(),
                    clip(int(128) + stretch(cr, chroma_span)).into(),
                ]
            }
            Self::Grey(white) => [stretch(Encoding::Bt601.encode(color).y, white).0 as u16; 3],
            Self::Rgb([red, green, blue]) => {
                let Color([r, g, b]) = color;
                let sample = |level: u8, white| stretch(Ycbcr::steps(level.into()), white).0 as u16;
                [sample(r, red), sample(g, green), sample(b, blue)]
            }
        })
    }
}
