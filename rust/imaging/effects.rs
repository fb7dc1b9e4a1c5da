// SPDX-License-Identifier: GPL-2.0

//! What the lens and the image processor of a webcam add to the tuning of a sensor.

use crate::{
    color::{clip, Color},
    math::{div_round, int, scale},
    Picture,
};

/// The number of dark bands that a flickering lamp leaves in a frame.
const BANDS: u32 = 4;

/// The length of a band, and how far the bands roll from frame to frame, in steps of its phase.
const BAND_STEPS: u32 = 512;
const ROLL_STEPS: u32 = 37;

/// Changes to a picture, each from -[`Effects::FULL`] to [`Effects::FULL`], where 0 is none.
///
/// A value outside that range counts as the nearest one inside. Warmth and gamma act before the
/// [`Tuning`](crate::Tuning). None of them touches the caption or the strip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effects {
    /// Raises red and lowers blue, by up to a half. Below 0 it does the opposite.
    pub warmth: i32,
    /// Moves the levels towards their square root. Below 0 it moves them towards their square.
    pub gamma: i32,
    /// Steepens edges, and softens them below 0. Of Y'CbCr it changes only luma. It is lost in a
    /// picture that is out of focus.
    pub sharpness: i32,
    /// Blurs, on either side of 0, over up to 1/48 of the width and at most 33 pixels.
    pub defocus: i32,
    /// Whether dark bands roll through the picture, as under a lamp that flickers.
    pub flicker: bool,
}

impl Effects {
    /// The strongest that an effect can be.
    pub const FULL: i32 = 256;

    /// The effects that change nothing.
    pub const NONE: Self = Self {
        warmth: 0,
        gamma: 0,
        sharpness: 0,
        defocus: 0,
        flicker: false,
    };

    /// Returns whether [`Self::tint`] changes any colour.
    pub(crate) fn tints(&self) -> bool {
        self.warmth != 0 || self.gamma != 0
    }

    /// Applies warmth and gamma.
    pub(crate) fn tint(&self, color: Color) -> Color {
        if !self.tints() {
            return color;
        }
        let (warmth, gamma) = (int(limit(self.warmth)), limit(self.gamma));
        let level = |level: u8, shift| {
            let unit = int(2 * Self::FULL);
            let level = clip(div_round(int(level) * (unit + shift), unit));
            let extreme = match gamma {
                0.. => int(u16::from(level).saturating_mul(255).isqrt()),
                _ => div_round(int(level) * int(level), int(255)),
            };
            let change = (extreme - int(level)) * int(gamma.unsigned_abs());
            clip(int(level) + div_round(change, int(Self::FULL)))
        };
        let Color([red, green, blue]) = color;

        Color([
            level(red, warmth),
            level(green, int(0)),
            level(blue, int(0) - warmth),
        ])
    }

    /// Returns how much of its light, out of 256, line `y` of `picture` keeps, if lamps flicker.
    pub(crate) fn light(&self, picture: &Picture, y: u32) -> Option<u32> {
        let phase = scale(y, BANDS * BAND_STEPS, picture.size.height)
            .wrapping_add(picture.sequence.wrapping_mul(ROLL_STEPS));
        let depth = (phase % BAND_STEPS).abs_diff(BAND_STEPS / 2);

        self.flicker.then_some(256_u32.saturating_sub(depth / 4))
    }
}

/// Brings the strength of an effect into its range.
pub(crate) fn limit(strength: i32) -> i32 {
    strength.clamp(-Effects::FULL, Effects::FULL)
}
