// SPDX-License-Identifier: GPL-2.0

//! The small values that formats and selections are made of.

use crate::uapi::{v4l2_fract, v4l2_rect};
use std::fmt;

/// The code of a pixel format.
#[derive(Clone, Copy, Default, Eq, Ord, PartialEq, PartialOrd)]
pub struct Fourcc(pub u32);

impl Fourcc {
    /// The code with these four characters.
    pub const fn new(characters: &[u8; 4]) -> Self {
        Self(u32::from_le_bytes(*characters))
    }
}

impl fmt::Debug for Fourcc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0.to_le_bytes().trim_ascii().escape_ascii())
    }
}

/// The size of a frame, in pixels.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Size {
    /// The number of columns.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
}

impl Size {
    /// The size `width` x `height`.
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }
}

impl fmt::Debug for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

/// A rectangle of pixels.
pub type Rect = v4l2_rect;

impl Rect {
    /// The rectangle with this top left corner and size.
    pub const fn new(left: i32, top: i32, width: u32, height: u32) -> Self {
        Self {
            left,
            top,
            width,
            height,
        }
    }
}

/// The time from one frame to the next. Fractions of the same value are equal.
#[derive(Clone, Copy)]
pub struct Interval(pub v4l2_fract);

impl Interval {
    /// `numerator` / `denominator` seconds.
    pub const fn new(numerator: u32, denominator: u32) -> Self {
        Self(v4l2_fract {
            numerator,
            denominator,
        })
    }

    /// The interval of `rate` frames a second.
    pub const fn fps(rate: u32) -> Self {
        Self::new(1, rate)
    }

    /// The interval in seconds.
    pub fn seconds(self) -> f64 {
        f64::from(self.0.numerator) / f64::from(self.0.denominator)
    }
}

impl PartialEq for Interval {
    fn eq(&self, other: &Self) -> bool {
        // Division rounds correctly, so equal fractions have the same quotient. 0/0 equals nothing.
        self.seconds() == other.seconds()
    }
}

impl fmt::Debug for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{} s", self.0.numerator, self.0.denominator)
    }
}
