// SPDX-License-Identifier: GPL-2.0

//! Sizes and rectangles.

use core::fmt;

/// A width and a height, in pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Size {
    /// The number of columns.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
}

/// The largest frame that a camera captures, or that a feed takes.
pub const MAX_SIZE: Size = Size::new(7680, 4320);

impl Size {
    /// Returns the size `width` by `height`.
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    /// Returns whether `self` is neither wider nor taller than `other`.
    pub const fn fits_in(self, other: Size) -> bool {
        self.width <= other.width && self.height <= other.height
    }

    /// Returns the number of pixels.
    #[inline]
    pub fn area(self) -> u64 {
        u64::from(self.width).saturating_mul(u64::from(self.height))
    }

    /// Returns whether `self` is made of one or more whole tiles of size `step`.
    pub fn is_tiled_by(self, step: Size) -> bool {
        self.area() != 0
            && self.width.checked_rem(step.width) == Some(0)
            && self.height.checked_rem(step.height) == Some(0)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

/// A part of an image, in pixels from its top left corner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rect {
    /// The first column.
    pub left: u32,
    /// The first row.
    pub top: u32,
    /// The number of columns.
    pub width: u32,
    /// The number of rows.
    pub height: u32,
}

impl Rect {
    /// Returns the whole of an image of `size`.
    pub const fn of(size: Size) -> Self {
        Self {
            left: 0,
            top: 0,
            width: size.width,
            height: size.height,
        }
    }

    /// Returns the rectangle inside `bounds`, no smaller than `min`, that is nearest to a request.
    ///
    /// A rectangle that sticks out is moved rather than cut. Where `min` exceeds `bounds`, `bounds`
    /// wins.
    pub fn clamped(left: i32, top: i32, size: Size, min: Size, bounds: Size) -> Self {
        let width = size.width.max(min.width).min(bounds.width);
        let height = size.height.max(min.height).min(bounds.height);
        let place = |start: i32, slack: u32| u32::try_from(start).unwrap_or(0).min(slack);

        Self {
            left: place(left, bounds.width.saturating_sub(width)),
            top: place(top, bounds.height.saturating_sub(height)),
            width,
            height,
        }
    }

    /// Returns the width and the height.
    pub const fn size(self) -> Size {
        Size::new(self.width, self.height)
    }
}
