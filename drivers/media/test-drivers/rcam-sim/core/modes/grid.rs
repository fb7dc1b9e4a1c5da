// SPDX-License-Identifier: GPL-2.0

//! Filling a table with every format in every size that suits it, at every rate.

use super::table::{rates, Mode, ModeTable};
use crate::sizes::{self, SMALLEST_MODE, SMALLEST_WINDOW};
use kernel::{alloc::flags::GFP_KERNEL_ACCOUNT, prelude::*};
use media::pixel::{FormatSet, Interval, Model, Size, SizeRange, FORMATS};

const DEFAULT_SIZE: Size = Size::new(640, 480);

/// The order of the sensor's bus codes.
const MODELS: [Model; 5] = [
    Model::Yuv,
    Model::Rgb,
    Model::Grey,
    Model::Bayer,
    Model::Compressed,
];

const SIZES: &[Size] = &[
    SMALLEST_MODE,
    Size::new(640, 360),
    DEFAULT_SIZE,
    Size::new(800, 600),
    Size::new(1024, 768),
    Size::new(1280, 720),
    Size::new(1920, 1080),
    Size::new(2560, 1440),
    Size::new(3840, 2160),
];

/// What a sensor with a feed has besides, because footage comes in it.
const FEED_SIZES: &[Size] = &[
    Size::new(352, 288),
    Size::new(720, 480),
    Size::new(720, 576),
    Size::new(854, 480),
    Size::new(960, 540),
    Size::new(1280, 960),
];

/// In frames per second. Every size has them all.
const RATES: &[u32] = &[120, 60, 50, 30, 25, 15, 10, 5];
const RATES_WITH_FEED: &[u32] = &[120, 60, 50, 30, 25, 24, 20, 15, 10, 5];

/// The formats and sizes that are to be combined.
pub(crate) struct Grid<'a> {
    pub(crate) formats: FormatSet,
    /// The sizes in place of the usual ones.
    pub(crate) sizes: Option<&'a [Size]>,
    pub(crate) any_size: bool,
    pub(crate) max_size: Size,
    pub(crate) is_fed: bool,
}

impl Grid<'_> {
    /// Makes the modes for as many of the formats as suit one of the sizes.
    pub(crate) fn fill(&self) -> Result<ModeTable> {
        let fps = if self.is_fed { RATES_WITH_FEED } else { RATES };
        let rates = rates(fps.iter().copied().map(Interval::from_fps))?;
        let ranges = self.ranges()?;
        let fitting = |step| ranges.iter().filter_map(move |range| range.aligned(step));

        let mut table = ModeTable {
            is_grid: true,
            usual_size: Some(DEFAULT_SIZE),
            ..Default::default()
        };
        // A code has its place whichever of its formats are chosen: NV12's comes before UYVY's.
        let of_model = |model| FORMATS.iter().filter(move |it| it.model() == model);
        let all = MODELS.into_iter().flat_map(of_model);
        for code in all.filter_map(|format| format.codes.first()) {
            for format in self.formats.iter() {
                if format.codes.first() != Some(code) || fitting(format.step()).next().is_none() {
                    continue;
                }
                // A row has the sizes of its code. rcam leaves out those that a format lacks.
                let modes = table.modes_mut(*code, format)?;
                for sizes in fitting(code.step()).skip(modes.len()) {
                    let rates = rates.clone();
                    modes.push(Mode { sizes, rates }, GFP_KERNEL_ACCOUNT)?;
                }
            }
        }
        Ok(table)
    }

    fn ranges(&self) -> Result<KVec<SizeRange>> {
        if self.any_size {
            let all = SizeRange {
                max: self.max_size,
                ..SizeRange::exact(SMALLEST_WINDOW)
            };
            return Ok(kernel::kvec![all]?);
        }
        let more = match self.sizes {
            None if self.is_fed => FEED_SIZES,
            _ => &[],
        };
        let mut sorted = KVec::new();
        for size in Iterator::chain(self.sizes.unwrap_or(SIZES).iter(), more) {
            sizes::insert(&mut sorted, *size)?;
        }
        let mut ranges = KVec::new();
        for size in sorted.into_iter().filter(|it| it.fits_in(self.max_size)) {
            ranges.push(SizeRange::exact(size), GFP_KERNEL)?;
        }
        Ok(ranges)
    }
}
