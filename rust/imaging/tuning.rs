// SPDX-License-Identifier: GPL-2.0

//! The picture controls of a sensor.

use crate::{
    color::{clip, Color, Equations, Ycbcr},
    math::{div_round, int, Int},
    Encoding,
};

/// The fixed-point 1 of [`sine`].
const SINE_ONE: i32 = 1 << 14;

/// Adjustments to the colours of a scene.
///
/// The gain acts first. A value outside its range counts as the nearest one inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tuning {
    /// What is added to full-range luma: -128 to 127.
    pub brightness: i32,
    /// The factor on each colour's distance from mid-grey: 0 to 255, where 128 is 1.
    pub contrast: i32,
    /// The factor on chroma: 0 to 255, where 128 is 1.
    pub saturation: i32,
    /// The rotation of chroma in degrees, from red towards green: -180 to 180.
    pub hue: i32,
    /// Exposure times analogue gain, where 256 is 1. It multiplies red, green and blue, which
    /// saturate.
    pub gain: u32,
}

impl Tuning {
    /// The tuning that changes no colour.
    pub const NEUTRAL: Self = Self {
        brightness: 0,
        contrast: 128,
        saturation: 128,
        hue: 0,
        gain: 256,
    };

    /// Returns `color` as the sensor reports it.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(crate) fn apply(&self, color: Color) -> Color {
        if *self == Self::NEUTRAL {
            return color;
        }

        let exposed = Color(color.0.map(|level| self.expose(level)));

        Encoding::Bt601.decode(self.adjust(Encoding::Bt601.encode(exposed)))
    }

    /// Applies the gain to a level of red, green or blue.
    pub(crate) fn expose(&self, level: u8) -> u8 {
        clip(div_round(int(level) * int(self.gain), int(256)))
    }

    /// Applies all but the gain to a colour in BT.601. This is an affine map.
    pub(crate) fn adjust(&self, Ycbcr { y, cb, cr }: Ycbcr) -> Ycbcr {
        let brightness = Ycbcr::steps(self.brightness.clamp(-128, 127));
        let contrast = int(self.contrast.clamp(0, 255));
        let saturation = int(self.saturation.clamp(0, 255));
        let hue = self.hue.clamp(-180, 180);
        let (sin, cos) = (sine(hue), sine(90_i32.saturating_sub(hue.saturating_abs())));

        let grey = Ycbcr::steps(128);
        let amplify = |chroma| div_round(chroma * contrast * saturation, int(128 * 128 * SINE_ONE));

        Ycbcr {
            y: grey + div_round((y - grey) * contrast, int(128)) + brightness,
            cb: amplify(cb * cos - cr * sin),
            cr: amplify(cb * sin + cr * cos),
        }
    }
}

/// Returns the sine of -180 to 180 `degrees` by Bhaskara's approximation, which is exact at the
/// right angles and within 0.002 between them.
fn sine(degrees: i32) -> Int {
    let rest = int(180) - int(degrees.unsigned_abs());

    div_round(
        int(4 * SINE_ONE) * int(degrees) * rest,
        int(40_500) - int(degrees.unsigned_abs()) * rest,
    )
}
