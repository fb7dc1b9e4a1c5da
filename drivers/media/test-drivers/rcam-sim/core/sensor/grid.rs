// SPDX-License-Identifier: GPL-2.0

//! The modes of a sensor without a table: every format in every size that suits it, at every rate.

use super::modes::Modes;
use crate::{
    settings::Settings,
    sizes::{SizeList, SMALLEST_MODE, SMALLEST_WINDOW},
};
use kernel::prelude::*;
use media::pixel::{select_size, BusCode, FormatSet, Interval, Size, SizeRange};

const DEFAULT_CODE: BusCode = BusCode::YUYV8_1X16;
const DEFAULT_SIZE: Size = Size::new(640, 480);

const CODES: &[BusCode] = &[
    DEFAULT_CODE,
    BusCode::UYVY8_1X16,
    BusCode::YVYU8_1X16,
    BusCode::VYUY8_1X16,
    BusCode::YUV8_1X24,
    BusCode::RGB888_1X24,
    BusCode::RGB565_1X16,
    BusCode::Y8_1X8,
    BusCode::Y10_1X10,
    BusCode::Y12_1X12,
    BusCode::Y14_1X14,
    BusCode::Y16_1X16,
    BusCode::SBGGR8_1X8,
    BusCode::SGBRG8_1X8,
    BusCode::SGRBG8_1X8,
    BusCode::SRGGB8_1X8,
    BusCode::SBGGR10_1X10,
    BusCode::SGBRG10_1X10,
    BusCode::SGRBG10_1X10,
    BusCode::SRGGB10_1X10,
    BusCode::SBGGR12_1X12,
    BusCode::SGBRG12_1X12,
    BusCode::SGRBG12_1X12,
    BusCode::SRGGB12_1X12,
    BusCode::SBGGR14_1X14,
    BusCode::SGBRG14_1X14,
    BusCode::SGRBG14_1X14,
    BusCode::SRGGB14_1X14,
    BusCode::SBGGR16_1X16,
    BusCode::SGBRG16_1X16,
    BusCode::SGRBG16_1X16,
    BusCode::SRGGB16_1X16,
    BusCode::JPEG_1X8,
    BusCode::H264_1X8,
    BusCode::HEVC_1X8,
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

/// The formats, sizes and rates that are combined.
pub(crate) struct Grid {
    /// `None` is for any size.
    listed: Option<SizeList>,
    max: Size,
    rates: &'static [u32],
    /// The pixel formats that it has bus codes and sizes for.
    formats: FormatSet,
    /// For each of [`CODES`], whether one of `formats` is made from it.
    sends: [bool; CODES.len()],
}

impl Grid {
    /// Makes the modes for as many of `formats` as suit one of the sizes.
    pub(crate) fn new(settings: &Settings, formats: FormatSet) -> Result<Self> {
        let mut usual = SizeList::EMPTY;
        let more = if settings.is_fed() { FEED_SIZES } else { &[] };
        for size in Iterator::chain(SIZES.iter(), more) {
            usual.insert(*size)?;
        }

        let mut this = Self {
            listed: (!settings.any_size).then_some(settings.sizes.unwrap_or(usual)),
            max: settings.max_size,
            rates: if settings.is_fed() {
                RATES_WITH_FEED
            } else {
                RATES
            },
            formats,
            sends: [false; CODES.len()],
        };
        this.formats = FormatSet::matching(|format| {
            formats.contains(format) && this.range(format.step(), 0).is_some()
        });
        for (sends, code) in this.sends.iter_mut().zip(CODES) {
            *sends = this
                .formats
                .iter()
                .any(|format| format.codes.contains(code));
        }
        Ok(this)
    }

    fn codes(&self) -> impl Iterator<Item = BusCode> + '_ {
        let all = CODES.iter().zip(&self.sends);
        all.filter_map(|(code, sends)| sends.then_some(*code))
    }

    /// Returns an entry of the list of sizes that are multiples of `step`.
    fn range(&self, step: Size, index: u32) -> Option<SizeRange> {
        let Some(listed) = &self.listed else {
            let all = SizeRange {
                min: SMALLEST_WINDOW,
                max: self.max,
                step: Size::new(1, 1),
            };
            return all.aligned(step).filter(|_| index == 0);
        };
        let fitting = listed
            .as_slice()
            .iter()
            .filter(|size| size.fits_in(self.max));
        let mut ranges = fitting.filter_map(|size| SizeRange::exact(*size).aligned(step));
        ranges.nth(index.try_into().ok()?)
    }
}

impl Modes for Grid {
    fn formats(&self) -> FormatSet {
        self.formats
    }

    fn code(&self, index: u32) -> Option<BusCode> {
        self.codes().nth(index.try_into().ok()?)
    }

    fn size(&self, code: BusCode, index: u32) -> Option<SizeRange> {
        let is_sent = self.codes().any(|sent| sent == code);
        self.range(code.step(), index).filter(|_| is_sent)
    }

    fn interval(&self, code: BusCode, size: Size, index: u32) -> Option<Interval> {
        let sizes = (0..u32::MAX).map_while(|index| self.size(code, index));
        let rate = *self.rates.get(usize::try_from(index).ok()?)?;
        (select_size(size, sizes) == Some(size)).then_some(Interval::from_fps(rate))
    }

    fn initial(&self) -> (BusCode, Size) {
        (DEFAULT_CODE, DEFAULT_SIZE)
    }

    fn keeps_rate(&self) -> bool {
        true
    }
}
