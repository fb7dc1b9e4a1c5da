// SPDX-License-Identifier: GPL-2.0

//! Footage for a feed, and what the camera should make of it.

use super::{
    formats,
    picture::{centre, on_array, part, Limits},
    Family, Frame, Rgb, Tolerance, PIXEL_ARRAY,
};
use crate::{
    uapi::*,
    v4l2::{Format, Rect, Size},
};
use std::array;

const COLUMNS: u32 = 3;
const ROWS: u32 = 2;

/// No two are alike even in grey, none is black, and none is at the edge of what RGB can hold.
const PATCHES: [[Rgb; COLUMNS as usize]; ROWS as usize] = [
    [
        Rgb([0.8, 0.1, 0.2]),
        Rgb([0.2, 0.8, 0.3]),
        Rgb([0.1, 0.2, 0.7]),
    ],
    [
        Rgb([0.9, 0.8, 0.1]),
        Rgb([0.7, 0.3, 0.8]),
        Rgb([0.9, 0.9, 0.9]),
    ],
];

/// Where a row or a column of a frame lies.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Bar,
    Patch(usize),
}

/// A chart of three by two coloured patches, and how a camera is set to show it.
#[derive(Clone, Copy, Debug)]
pub struct Chart {
    /// The size at which it is fed.
    pub size: Size,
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

impl Chart {
    /// Draws the chart as a frame for a feed.
    pub fn draw(format: &Format) -> Vec<u8> {
        let (pixel_format, size) = (formats::find(format.fourcc), format.size);

        // A feed repeats what it was told, so the defaults of sRGB have to be filled in.
        let mut colorimetry = format.colorimetry;
        if colorimetry.ycbcr_enc == V4L2_YCBCR_ENC_DEFAULT {
            colorimetry.ycbcr_enc = V4L2_YCBCR_ENC_601;
        }
        if colorimetry.quantization == V4L2_QUANTIZATION_DEFAULT {
            colorimetry.quantization = match pixel_format.family() {
                Family::Yuv => V4L2_QUANTIZATION_LIM_RANGE,
                _ => V4L2_QUANTIZATION_FULL_RANGE,
            };
        }
        let encode = |colour| pixel_format.encode(colour, colorimetry);
        let values = PATCHES.map(|row| row.map(|colour| encode(colour).map(|v| v.round() as u16)));
        pixel_format.pack(size, |x, y| {
            values[(y * ROWS / size.height) as usize][(x * COLUMNS / size.width) as usize]
        })
    }

    /// The chart as it is fed in `format` to a camera that nobody has adjusted.
    pub fn fed_in(format: &Format) -> Self {
        Self {
            size: format.size,
            crop: PIXEL_ARRAY,
            hflip: false,
            vflip: false,
            gain: 1.0,
            monochrome: formats::find(format.fourcc).family() == Family::Grey,
        }
    }

    /// Checks a frame that came straight from the driver, where values are rounded twice.
    #[track_caller]
    pub fn check(&self, frame: &Frame) {
        let tolerance = Tolerance {
            pixels: 2,
            steps: 3.0 * self.gain.max(1.0),
        };
        self.check_within(frame, tolerance);
    }

    /// Checks every pixel that is not at an edge. Scaling may smear an edge over two fed pixels
    /// beyond `tolerance`.
    #[track_caller]
    pub fn check_within(&self, frame: &Frame, tolerance: Tolerance) {
        let (format, crop) = (frame.format(), self.crop);
        let Size { width, height } = format.size;
        let ratio = |a: u32, b: u32| f64::from(a) / f64::from(b);
        let scale = ratio(width, self.size.width).min(ratio(height, self.size.height));

        let places = |count: u32, fed: u32, patches, to_array: &dyn Fn(f64) -> f64| -> Vec<_> {
            let filled = scale * ratio(fed, count);
            let place = |position: f64| {
                let position = to_array(position).clamp(1e-9, 1.0 - 1e-9);
                match (position - 0.5) / filled + 0.5 {
                    inside @ 0.0..1.0 => Place::Patch(part(inside, patches) as usize),
                    _ => Place::Bar,
                }
            };
            let zoom = (to_array(1.0) - to_array(0.0)).abs().recip();
            let margin = (f64::from(tolerance.pixels) + 2.0 * scale * zoom) / f64::from(count);
            let known = |index| {
                let [a, b, c] = [-margin, 0.0, margin].map(|d| place(centre(index, count) + d));
                (a == b && b == c).then_some(b)
            };
            (0..count).map(known).collect()
        };
        let columns = places(width, self.size.width, COLUMNS, &|u| {
            on_array(u, self.hflip, crop.left, crop.width, PIXEL_ARRAY.width)
        });
        let rows = places(height, self.size.height, ROWS, &|v| {
            on_array(v, self.vflip, crop.top, crop.height, PIXEL_ARRAY.height)
        });

        let limits = |colour| self.limits(colour, frame, tolerance);
        let (patches, black) = (PATCHES.map(|row| row.map(limits)), limits(Rgb::grey(0.0)));
        let mut checked = 0;
        for (y, row) in (0..).zip(&rows) {
            for (x, column) in (0..).zip(&columns) {
                let limits = match (*row, *column) {
                    (Some(Place::Bar), _) | (_, Some(Place::Bar)) => &black,
                    (Some(Place::Patch(row)), Some(Place::Patch(column))) => {
                        checked += 1;
                        &patches[row][column]
                    }
                    _ => continue,
                };
                let samples = frame.samples(x, y);
                let mut pairs = samples.iter().zip(limits);
                assert!(
                    pairs.all(|(sample, limits)| sample.is_none_or(|s| limits.contains(&s))),
                    "pixel ({x}, {y}) is {samples:?}, not {limits:?}\nin {format:?}\nof {self:?}"
                );
            }
        }
        assert!(
            checked > width * height / 20,
            "too little is known of {self:?} in {format:?}"
        );
    }

    fn limits(&self, colour: Rgb, frame: &Frame, tolerance: Tolerance) -> Limits {
        let colour = match self.monochrome {
            true => Rgb::grey(colour.luma(V4L2_YCBCR_ENC_601)),
            false => colour,
        };
        let pixel_format = frame.pixel_format();
        let ideal = pixel_format.encode(colour.amplified(self.gain), frame.format().colorimetry);
        let maxima = pixel_format.maxima();
        array::from_fn(|sample| {
            // A value of fewer than 8 bits may have been truncated rather than rounded.
            let truncation = f64::from(maxima[sample] < 255.0);
            let slack = tolerance.steps * maxima[sample] / 255.0 + truncation;
            (ideal[sample] - slack).ceil() as u16..=(ideal[sample] + slack).floor() as u16
        })
    }
}
