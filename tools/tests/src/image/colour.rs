// SPDX-License-Identifier: GPL-2.0

//! Colours, and their Y'CbCr encodings.
//!
//! The formulas are those of `Documentation/userspace-api/media/v4l/colorspaces-details.rst`.

use crate::{uapi::*, v4l2::Colorimetry};

/// Non-linear red, green and blue, each from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rgb(pub [f64; 3]);

/// The weights of red and of blue in luma.
fn luma_weights(ycbcr_enc: u32) -> (f64, f64) {
    match ycbcr_enc {
        V4L2_YCBCR_ENC_601 => (0.299, 0.114),
        V4L2_YCBCR_ENC_709 => (0.2126, 0.0722),
        V4L2_YCBCR_ENC_BT2020 => (0.2627, 0.0593),
        other => panic!("the Y'CbCr encoding {other}"),
    }
}

impl Rgb {
    /// The grey of the given level, from 0 for black to 1 for white.
    pub const fn grey(level: f64) -> Self {
        Self([level; 3])
    }

    /// This colour at `gain` times the level, as far as that goes.
    pub fn amplified(self, gain: f64) -> Self {
        Self(self.0.map(|level| (level * gain).min(1.0)))
    }

    /// Luma, from 0 to 1, in a `V4L2_YCBCR_ENC_*`.
    pub fn luma(self, ycbcr_enc: u32) -> f64 {
        let [r, g, b] = self.0;
        let (kr, kb) = luma_weights(ycbcr_enc);
        kr * r + (1.0 - kr - kb) * g + kb * b
    }

    /// The 8-bit values of Y', Cb and Cr, before rounding.
    pub fn ycbcr(self, colorimetry: Colorimetry) -> [f64; 3] {
        let [r, _, b] = self.0;
        let (kr, kb) = luma_weights(colorimetry.ycbcr_enc);
        let y = self.luma(colorimetry.ycbcr_enc);
        let cb = (b - y) / (2.0 * (1.0 - kb));
        let cr = (r - y) / (2.0 * (1.0 - kr));

        let (black, luma_range, chroma_range) = match colorimetry.quantization {
            V4L2_QUANTIZATION_LIM_RANGE => (16.0, 219.0, 224.0),
            V4L2_QUANTIZATION_FULL_RANGE => (0.0, 255.0, 255.0),
            other => panic!("the quantization {other}"),
        };
        [
            black + luma_range * y,
            128.0 + chroma_range * cb,
            128.0 + chroma_range * cr,
        ]
    }
}
