// SPDX-License-Identifier: GPL-2.0

//! How long a frame takes.
//!
//! As in a real sensor, `interval = (width + hblank) * (height + vblank) / pixel rate`. A mode
//! chooses the pixel rate that gives its nominal interval with the least blanking, and more
//! blanking slows the sensor down from there.
//!
//! All arithmetic is on sizes within the pixel array and on controls within their ranges, so a
//! frame has fewer than 2^31 pixels, and its product with a part of an interval fits in 64 bits.

use kernel::prelude::*;
use media::{
    pixel::{Interval, Size},
    v4l2::ctrl::{Controls, Id},
};

/// In pixels.
const MIN_HBLANK: i64 = 160;
/// In lines.
const MIN_VBLANK: i64 = 40;

/// How many times longer blanking can make a line.
const LINE_STRETCH: i64 = 4;
/// How many times more lines blanking can give a frame.
const FRAME_STRETCH: i64 = 8;

/// The timing of one mode.
pub(super) struct Timing {
    pub(super) size: Size,
    pub(super) nominal: Interval,
}

impl Timing {
    /// `size` and `nominal` must be among the sensor's modes.
    pub(super) fn new(size: Size, nominal: Interval) -> Self {
        Self { size, nominal }
    }

    fn width(&self) -> i64 {
        self.size.width.into()
    }

    fn height(&self) -> i64 {
        self.size.height.into()
    }

    /// Returns the number of pixels in a frame with the least blanking.
    fn least_pixels(&self) -> i64 {
        (self.width() + MIN_HBLANK) * (self.height() + MIN_VBLANK)
    }

    fn pixel_rate(&self) -> Result<i64> {
        let rate = self.least_pixels() * i64::from(self.nominal.denominator);
        rate.checked_div(self.nominal.numerator.into())
            .ok_or(EINVAL)
    }

    /// Gives the timing controls the ranges and values of this mode.
    ///
    /// The exposure keeps its ratio to the default, so that the picture keeps its brightness.
    pub(super) fn reset_controls(&self, controls: &mut Controls<'_>) -> Result {
        let (exposure, neutral) = (
            controls.get(Id::EXPOSURE)?,
            controls.default_of(Id::EXPOSURE)?,
        );

        let rate = self.pixel_rate()?;
        controls.set_range(Id::PIXEL_RATE, rate..=rate, rate)?;

        for (id, active, min, stretch) in [
            (Id::HBLANK, self.width(), MIN_HBLANK, LINE_STRETCH),
            (Id::VBLANK, self.height(), MIN_VBLANK, FRAME_STRETCH),
        ] {
            controls.set_range(id, min..=(active + min) * stretch - active, min)?;
            controls.set(id, min)?;
        }

        self.limit_exposure(controls)?;
        let scaled = (exposure * self.neutral_exposure()).checked_div(neutral);
        controls.set(Id::EXPOSURE, scaled.ok_or(EINVAL)?)
    }

    /// Returns the exposure, in lines, at which the scene has its true colours.
    fn neutral_exposure(&self) -> i64 {
        self.height() / 2
    }

    /// Keeps the exposure from being longer than a frame.
    pub(super) fn limit_exposure(&self, controls: &mut Controls<'_>) -> Result {
        let lines = self.height() + controls.get(Id::VBLANK)?;
        controls.set_range(Id::EXPOSURE, 1..=lines, self.neutral_exposure())
    }

    /// Returns the interval with the present blanking.
    ///
    /// The pixel rate is rounded, so this scales the nominal interval and does not divide by that.
    pub(super) fn interval(&self, controls: &Controls<'_>) -> Result<Interval> {
        let line = self.width() + controls.get(Id::HBLANK)?;
        let lines = self.height() + controls.get(Id::VBLANK)?;
        Ok(Interval::from_ratio(
            u64::try_from(line * lines)? * u64::from(self.nominal.numerator),
            u64::try_from(self.least_pixels())? * u64::from(self.nominal.denominator),
        ))
    }
}
