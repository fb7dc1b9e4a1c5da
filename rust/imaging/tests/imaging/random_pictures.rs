// SPDX-License-Identifier: GPL-2.0

//! Random formats and pictures.

use crate::random::Random;
use imaging::{Pattern, Picture, Tuning};
use pixel::{Encoding, Format, Model, Range, Rect, Size, FORMATS};
use std::ops::RangeInclusive;

/// Returns the formats that can be rendered.
pub(crate) fn raw_formats() -> impl Iterator<Item = &'static Format> {
    FORMATS.iter().filter(|f| f.model() != Model::Compressed)
}

impl Random {
    pub(crate) fn raw_format(&mut self) -> &'static Format {
        self.pick(&raw_formats().collect::<Vec<_>>())
    }

    pub(crate) fn tuning(&mut self) -> Tuning {
        Tuning {
            brightness: self.within(0..=255) as i32 - 128,
            contrast: self.within(0..=255) as i32,
            saturation: self.within(0..=255) as i32,
            hue: self.within(0..=360) as i32 - 180,
            gain: self.within(0..=1024),
        }
    }

    /// Returns a valid picture whose sides are in `sides`, before rounding up to the format's step.
    pub(crate) fn picture(
        &mut self,
        format: &'static Format,
        sides: RangeInclusive<u32>,
    ) -> Picture {
        use Pattern::*;

        let (size, step) = (self.size(sides), format.step());
        let array = self.size(1..=8000);
        let crop = Size::new(self.within(1..=array.width), self.within(1..=array.height));

        Picture {
            format,
            size: Size::new(
                size.width.next_multiple_of(step.width),
                size.height.next_multiple_of(step.height),
            ),
            encoding: self.pick(&[Encoding::Bt601, Encoding::Bt709, Encoding::Bt2020]),
            range: self.pick(&[Range::Limited, Range::Full]),
            array,
            crop: match self.flag() {
                true => Rect::of(array),
                false => Rect {
                    left: self.within(0..=array.width - crop.width),
                    top: self.within(0..=array.height - crop.height),
                    ..Rect::of(crop)
                },
            },
            hflip: self.flag(),
            vflip: self.flag(),
            pattern: self.pick(&[
                Scene,
                Scene,
                Scene,
                ColorBars,
                GreyRamp,
                Checkerboard,
                White,
            ]),
            tuning: if self.flag() {
                self.tuning()
            } else {
                Tuning::NEUTRAL
            },
            sequence: self.any(),
            time_ns: self.bits() >> self.within(0..=40),
        }
    }
}
