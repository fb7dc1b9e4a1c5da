// SPDX-License-Identifier: GPL-2.0

//! What the camera should show, and the comparison of a frame with that.

use super::{frame::STRIP_CELLS, Frame, Rgb};
use crate::{uapi::V4L2_YCBCR_ENC_601, v4l2::Rect};
use std::{array, ops::RangeInclusive};

/// The sensor's whole pixel array.
pub const PIXEL_ARRAY: Rect = Rect::new(0, 0, 7680, 4320);

/// The colour bars from left to right: white, yellow, cyan, green, magenta, red, blue and black.
pub const BARS: [Rgb; 8] = [
    Rgb([1.0, 1.0, 1.0]),
    Rgb([1.0, 1.0, 0.0]),
    Rgb([0.0, 1.0, 1.0]),
    Rgb([0.0, 1.0, 0.0]),
    Rgb([1.0, 0.0, 1.0]),
    Rgb([1.0, 0.0, 0.0]),
    Rgb([0.0, 0.0, 1.0]),
    Rgb([0.0, 0.0, 0.0]),
];

/// What is in front of the sensor: the values of `V4L2_CID_TEST_PATTERN`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pattern {
    /// Colour bars, a grey ramp, and a ball on a dark stage.
    Scene,
    /// Colour bars at full height.
    Bars,
    /// A ramp from black to white.
    Ramp,
    /// Eight by eight squares, the first of them white.
    Checkerboard,
    /// White.
    White,
}

/// How far a frame may be from the ideal picture.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    /// How far an edge may be moved or smeared, in pixels.
    pub pixels: u32,
    /// How far a value may be off, in steps of an 8-bit value.
    pub steps: f64,
}

impl Tolerance {
    /// For a frame straight from the driver: rounding, and chroma that two pixels share.
    pub const ROUNDING: Self = Self {
        pixels: 2,
        steps: 1.5,
    };
}

/// The picture that a camera should deliver, but for the ball and the text.
#[derive(Clone, Copy, Debug)]
pub struct Picture {
    /// What the sensor looks at.
    pub pattern: Pattern,
    /// The part of the pixel array that fills the frame.
    pub crop: Rect,
    /// Whether left and right are swapped, after cropping.
    pub hflip: bool,
    /// Whether top and bottom are swapped, after cropping.
    pub vflip: bool,
    /// The factor that exposure and gain apply to every value.
    pub gain: f64,
    /// Whether each colour is reduced to its BT.601 luma.
    pub monochrome: bool,
}

/// Rows that are all alike.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Band {
    Bars,
    Ramp,
    Squares { row: u32 },
    White,
    Strip,
}

/// The acceptable values of each sample of a pixel.
pub(super) type Limits = [RangeInclusive<u16>; 4];

impl Picture {
    /// The picture of a camera that nobody has adjusted.
    pub const DEFAULT: Self = Self {
        pattern: Pattern::Scene,
        crop: PIXEL_ARRAY,
        hflip: false,
        vflip: false,
        gain: 1.0,
        monochrome: false,
    };

    /// Checks a frame that came straight from the driver.
    #[track_caller]
    pub fn check(&self, frame: &Frame) {
        self.check_within(frame, Tolerance::ROUNDING);
    }

    /// Checks every pixel whose colour is known, and that the strip shows the frame's sequence
    /// number if it has one.
    #[track_caller]
    pub fn check_within(&self, frame: &Frame, tolerance: Tolerance) {
        let format = frame.format();
        if let Some(sequence) = frame.sequence() {
            assert_eq!(frame.strip(), sequence, "the strip, in {format:?}");
        }

        let height = format.size.height;
        let band_of = |y| self.band(centre(y, height));
        let mut current: Option<(Band, Vec<Limits>)> = None;
        let mut saw_picture = false;

        for y in 0..height {
            let nearby = around(y, tolerance.pixels, height);
            let Some(band) = band_of(y).filter(|&b| nearby.map(band_of).all(|n| n == Some(b)))
            else {
                continue;
            };
            saw_picture |= band != Band::Strip;
            current.take_if(|(other, _)| *other != band);
            let (_, row) = current.get_or_insert_with(|| (band, self.row(band, frame, tolerance)));

            for (x, limits) in (0..).zip(row.iter()) {
                let samples = frame.samples(x, y);
                let mut pairs = samples.iter().zip(limits);
                assert!(
                    pairs.all(|(sample, limits)| sample.is_none_or(|s| limits.contains(&s))),
                    "pixel ({x}, {y}) in {band:?} is {samples:?}, not {limits:?}\n\
                     in {format:?}\nof {self:?}"
                );
            }
        }
        assert!(saw_picture, "nothing but the strip is known of {self:?}");
    }

    /// The band at `v` of the way down the frame, unless it is the stage or the text.
    fn band(&self, v: f64) -> Option<Band> {
        if v >= 13.0 / 16.0 {
            return (v >= 15.0 / 16.0).then_some(Band::Strip);
        }
        let crop = self.crop;
        let v = on_array(v, self.vflip, crop.top, crop.height, PIXEL_ARRAY.height);
        match self.pattern {
            Pattern::Scene if v < 1.0 / 2.0 => Some(Band::Bars),
            Pattern::Scene if v < 5.0 / 8.0 => Some(Band::Ramp),
            Pattern::Scene => None,
            Pattern::Bars => Some(Band::Bars),
            Pattern::Ramp => Some(Band::Ramp),
            Pattern::Checkerboard => Some(Band::Squares { row: part(v, 8) }),
            Pattern::White => Some(Band::White),
        }
    }

    /// The colour in column `x` of `width`, in a frame whose strip shows `number`.
    fn colour(&self, band: Band, x: u32, width: u32, number: u32) -> Rgb {
        let u = centre(x, width);
        let white_if = |white: bool| Rgb::grey(f64::from(white));
        let crop = self.crop;
        let across = on_array(u, self.hflip, crop.left, crop.width, PIXEL_ARRAY.width);

        let colour = match band {
            Band::Bars => BARS[part(across, 8) as usize],
            // It is black and white at the centres of its outermost pixels.
            Band::Ramp => {
                let pixel = f64::from(crop.width) / f64::from(PIXEL_ARRAY.width * width);
                Rgb::grey(((across - pixel / 2.0) / (1.0 - pixel)).clamp(0.0, 1.0))
            }
            Band::Squares { row } => white_if((row + part(across, 8)) % 2 == 0),
            Band::White => white_if(true),
            // An overlay, which no setting touches.
            Band::Strip => return white_if(number << part(u, STRIP_CELLS) >> 31 == 1),
        };
        let colour = colour.amplified(self.gain);
        match self.monochrome {
            true => Rgb::grey(colour.luma(V4L2_YCBCR_ENC_601)),
            false => colour,
        }
    }

    /// The limits for each pixel of a row in `band`: any value between those of its neighbours.
    fn row(&self, band: Band, frame: &Frame, tolerance: Tolerance) -> Vec<Limits> {
        let (format, pixel_format) = (frame.format(), frame.pixel_format());
        let width = format.size.width;
        let number = frame.strip();

        let ideal: Vec<_> = (0..width)
            .map(|x| self.colour(band, x, width, number))
            .map(|colour| pixel_format.encode(colour, format.colorimetry))
            .collect();
        // A value of fewer than 8 bits may have been truncated rather than rounded.
        let slack = pixel_format
            .maxima()
            .map(|max| (tolerance.steps * max / 255.0).max(1.0));

        let limits = |x, sample: usize| {
            let values = around(x, tolerance.pixels, width).map(|x| ideal[x as usize][sample]);
            let low = values.clone().fold(f64::MAX, f64::min) - slack[sample];
            let high = values.fold(f64::MIN, f64::max) + slack[sample];
            low.ceil() as u16..=high.floor() as u16
        };
        (0..width)
            .map(|x| array::from_fn(|sample| limits(x, sample)))
            .collect()
    }
}

/// Where the centre of pixel `index` of `count` lies, from 0 to 1.
pub(super) fn centre(index: u32, count: u32) -> f64 {
    (f64::from(index) + 0.5) / f64::from(count)
}

/// Which of `count` equal parts `position` lies in.
pub(super) fn part(position: f64, count: u32) -> u32 {
    (position * f64::from(count)) as u32
}

/// The indices below `count` that are at most `distance` from `index`.
fn around(index: u32, distance: u32, count: u32) -> RangeInclusive<u32> {
    index.saturating_sub(distance)..=(index + distance).min(count - 1)
}

/// Turns a position in the frame into one on the pixel array, along one axis and from 0 to 1.
pub(super) fn on_array(position: f64, flipped: bool, start: i32, length: u32, total: u32) -> f64 {
    let position = if flipped { 1.0 - position } else { position };
    (f64::from(start) + position * f64::from(length)) / f64::from(total)
}
