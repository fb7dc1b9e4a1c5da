// SPDX-License-Identifier: GPL-2.0

//! The formats, sizes and rates that the sensor offers.

use media::{
    format::{BusFormat, Colorimetry, Conversions},
    pixel::{select_size, BusCode, Interval, Model, Rect, Size, SizeRange},
    subdev::{CodeInfo, PadState},
};

/// The pixel array.
pub(crate) const ARRAY: Size = Size::new(7680, 4320);

/// The first of the discrete sizes.
pub(crate) const SMALLEST_MODE: Size = Size::new(320, 240);

/// The smallest crop rectangle, and the smallest frame: one pixel for each bit of the strip.
const SMALLEST_WINDOW: Size = Size::new(32, 32);

const DEFAULT_CODE: BusCode = BusCode::YUYV8_1X16;
const DEFAULT_SIZE: Size = Size::new(640, 480);
const DEFAULT_INTERVAL: Interval = Interval::from_fps(30);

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

/// In frames per second. Every size has them all.
const RATES: &[u32] = &[120, 60, 50, 30, 25, 15, 10, 5];

pub(super) fn code(index: u32) -> Option<CodeInfo> {
    let code = *CODES.get(usize::try_from(index).ok()?)?;
    let conversions = match code.model() {
        Some(Model::Yuv) => Conversions::ENCODING_AND_RANGE,
        _ => Conversions::NONE,
    };
    Some(CodeInfo { code, conversions })
}

pub(super) fn intervals() -> impl Iterator<Item = Interval> {
    RATES.iter().copied().map(Interval::from_fps)
}

pub(super) fn nearest_interval(request: Interval) -> Interval {
    request.nearest(intervals()).unwrap_or(DEFAULT_INTERVAL)
}

pub(super) fn nearest_crop(request: Rect) -> Rect {
    let signed = |offset: u32| i32::try_from(offset).unwrap_or(i32::MAX);
    Rect::clamped(
        signed(request.left),
        signed(request.top),
        request.size(),
        SMALLEST_WINDOW,
        ARRAY,
    )
}

/// The sizes that one model of the sensor can scale to.
#[derive(Clone, Copy)]
pub(crate) struct Modes {
    any_size: bool,
    max: Size,
}

impl Modes {
    pub(crate) fn new(any_size: bool, max: Size) -> Self {
        Self { any_size, max }
    }

    /// Returns an entry of the list of sizes for `code`, which is empty for an unknown code.
    pub(super) fn size(self, code: BusCode, index: u32) -> Option<SizeRange> {
        let range = match (self.any_size, index) {
            _ if !CODES.contains(&code) => return None,
            (true, 0) => SizeRange {
                min: SMALLEST_WINDOW,
                max: self.max,
                step: Size::new(1, 1),
            },
            (true, _) => return None,
            (false, _) => {
                let mut listed = SIZES.iter().filter(|size| size.fits_in(self.max));
                SizeRange::exact(*listed.nth(index.try_into().ok()?)?)
            }
        };
        range.aligned(code.step())
    }

    fn sizes(self, code: BusCode) -> impl Iterator<Item = SizeRange> {
        (0..u32::MAX).map_while(move |index| self.size(code, index))
    }

    pub(super) fn offers(self, code: BusCode, size: Size) -> bool {
        select_size(size, self.sizes(code)) == Some(size)
    }

    pub(super) fn nearest_format(self, request: BusFormat) -> BusFormat {
        let code = if CODES.contains(&request.code) {
            request.code
        } else {
            DEFAULT_CODE
        };
        let wish = if request.set_csc {
            request.colorimetry
        } else {
            Colorimetry::default()
        };
        BusFormat {
            code,
            size: select_size(request.size, self.sizes(code)).unwrap_or(SMALLEST_MODE),
            colorimetry: Colorimetry::granted(code.model().unwrap_or(Model::Yuv), wish),
            // Kept, so that setting a format that was read back changes nothing.
            set_csc: request.set_csc && code.model() == Some(Model::Yuv),
        }
    }

    pub(super) fn initial_state(self) -> PadState {
        PadState {
            format: self.nearest_format(BusFormat {
                code: DEFAULT_CODE,
                size: DEFAULT_SIZE,
                colorimetry: Colorimetry::default(),
                set_csc: false,
            }),
            crop: Rect::of(ARRAY),
            interval: DEFAULT_INTERVAL,
        }
    }
}
