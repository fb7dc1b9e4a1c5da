// SPDX-License-Identifier: GPL-2.0

//! The description of a frame to render.

use crate::{Encoding, Format, Range, Rect, Size, Tuning};

/// What a simulated sensor looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pattern {
    /// Colour bars in the top half, a grey ramp down to 5/8 of the height, and below that a dark
    /// stage on which a ball bounces.
    Scene,
    /// Eight equal 100% bars: white, yellow, cyan, green, magenta, red, blue and black.
    ColorBars,
    /// A ramp from black at the left to white at the right.
    GreyRamp,
    /// Eight by eight black and white cells, with white at the top left.
    Checkerboard,
    /// Plain white.
    White,
}

/// Everything that decides the bytes of a frame.
///
/// The pattern is cropped, then flipped, then tuned. Two marks go on top, untouched by all three:
///
/// - The *caption* gives the frame number and the time, between 13/16 and 15/16 of the height.
///   A narrow frame shows the number alone, and one that is too small for that has no caption.
/// - The *strip* gives the frame number to programs. It takes the bottom 1/16 of the rows, and at
///   least two. Cell `i` of 32 starts at column `i * width / 32`, and is white for a set bit and
///   black for a clear one; the most significant bit is leftmost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Picture {
    /// The format of the frame.
    pub format: &'static Format,
    /// The size of the frame.
    pub size: Size,
    /// The encoding of a Y'CbCr format. Grey formats always hold BT.601 luma.
    pub encoding: Encoding,
    /// The range of a Y'CbCr format. All others are full range.
    pub range: Range,
    /// The size of the sensor's pixel array, which the pattern fills.
    pub array: Size,
    /// The part of `array` that is scaled to `size`.
    pub crop: Rect,
    /// Whether left and right are exchanged. The Bayer order stays.
    pub hflip: bool,
    /// Whether top and bottom are exchanged. The Bayer order stays.
    pub vflip: bool,
    /// What the sensor looks at.
    pub pattern: Pattern,
    /// The adjustments to the pattern's colours.
    pub tuning: Tuning,
    /// The number of the frame.
    pub sequence: u32,
    /// The time since the stream began, in nanoseconds.
    pub time_ns: u64,
}

impl Picture {
    /// Returns the first frame of [`Pattern::Scene`], whole and untuned, in limited-range BT.601.
    pub const fn new(format: &'static Format, size: Size) -> Self {
        Self {
            format,
            size,
            encoding: Encoding::Bt601,
            range: Range::Limited,
            array: size,
            crop: Rect::of(size),
            hflip: false,
            vflip: false,
            pattern: Pattern::Scene,
            tuning: Tuning::NEUTRAL,
            sequence: 0,
            time_ns: 0,
        }
    }

    /// Returns whether the frame shows the whole array, neither flipped nor tuned.
    pub fn is_plain(&self) -> bool {
        self.crop == Rect::of(self.array)
            && !self.hflip
            && !self.vflip
            && self.tuning == Tuning::NEUTRAL
    }
}
