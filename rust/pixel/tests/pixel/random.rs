// SPDX-License-Identifier: GPL-2.0

//! Seeded random cases.

use pixel::{Encoding, Format, Model, Pattern, Picture, Range, Rect, Size, Tuning, FORMATS};
use std::{
    env,
    hash::{DefaultHasher, Hash, Hasher},
    ops::RangeInclusive,
    panic::{self, AssertUnwindSafe},
};

/// Checks `property` on so many `cases`, and names the seed if one fails.
pub(crate) fn for_all(cases: u32, property: impl Fn(&mut Random)) {
    let seed = env::var("RCAM_SEED").unwrap_or_else(|_| "1".into());

    for case in 0..cases {
        let mut random = Random(DefaultHasher::new());
        (&seed, case).hash(&mut random.0);
        if let Err(cause) = panic::catch_unwind(AssertUnwindSafe(|| property(&mut random))) {
            eprintln!("case {case} failed with RCAM_SEED={seed}");
            panic::resume_unwind(cause);
        }
    }
}

/// Returns the formats that can be rendered.
pub(crate) fn raw_formats() -> impl Iterator<Item = &'static Format> {
    FORMATS.iter().filter(|f| f.model() != Model::Compressed)
}

/// The hashes of an ever longer message.
pub(crate) struct Random(DefaultHasher);

impl Random {
    pub(crate) fn bits(&mut self) -> u64 {
        self.0.write_u8(0);
        self.0.finish()
    }

    pub(crate) fn flag(&mut self) -> bool {
        self.bits() & 1 != 0
    }

    pub(crate) fn within(&mut self, range: RangeInclusive<u32>) -> u32 {
        let count = u64::from(range.end() - range.start()) + 1;
        range.start() + (self.bits() % count) as u32
    }

    pub(crate) fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[(self.bits() % items.len() as u64) as usize]
    }

    /// Returns any number, favouring those at which arithmetic goes wrong.
    pub(crate) fn any(&mut self) -> u32 {
        match self.within(0..=4) {
            0 => self.within(0..=4),
            1 => u32::MAX - self.within(0..=4),
            2 => (1_u32 << self.within(0..=31)) - 1 + self.within(0..=2),
            _ => self.bits() as u32 >> self.within(0..=31),
        }
    }

    pub(crate) fn any_size(&mut self) -> Size {
        Size::new(self.any(), self.any())
    }

    pub(crate) fn size(&mut self, range: RangeInclusive<u32>) -> Size {
        Size::new(self.within(range.clone()), self.within(range))
    }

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
