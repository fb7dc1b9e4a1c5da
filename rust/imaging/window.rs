// SPDX-License-Identifier: GPL-2.0

//! Cropping and flipping.
//!
//! No pixel of a pattern is ever scaled. The scene is laid out on a *canvas* so large that the
//! cropped part of it has the size of the frame, and the frame is a window on that canvas.

use crate::{math::scale, Picture, Size};
use core::ops::Range;

/// The place of the frame on the canvas.
pub(crate) struct Window {
    horizontal: Axis,
    vertical: Axis,
}

impl Window {
    /// Returns the window for `picture`, or `None` if its crop is empty or leaves the array.
    pub(crate) fn new(picture: &Picture) -> Option<Self> {
        let Picture {
            size, array, crop, ..
        } = *picture;
        let columns = crop.left..crop.left.checked_add(crop.width)?;
        let rows = crop.top..crop.top.checked_add(crop.height)?;

        Some(Self {
            horizontal: Axis::new(size.width, array.width, columns, picture.hflip)?,
            vertical: Axis::new(size.height, array.height, rows, picture.vflip)?,
        })
    }

    /// Returns the size of the canvas.
    pub(crate) fn canvas(&self) -> Size {
        Size::new(self.horizontal.canvas, self.vertical.canvas)
    }

    /// Returns the column and the row of the canvas at which the frame starts, before any flip.
    pub(crate) fn origin(&self) -> (u32, u32) {
        (self.horizontal.origin, self.vertical.origin)
    }

    /// Returns the size on the canvas of a shape that is square, with sides of `length`, in a frame
    /// that is not cropped.
    pub(crate) fn magnify(&self, length: u32) -> Size {
        let along = |axis: &Axis| scale(length, axis.canvas, axis.frame);

        Size::new(along(&self.horizontal), along(&self.vertical))
    }

    /// Returns the row of the canvas that line `y` of the frame shows.
    pub(crate) fn canvas_row(&self, y: u32) -> u32 {
        let line = self.vertical.orient(y..y.saturating_add(1));

        self.vertical.origin.saturating_add(line.start)
    }

    /// Returns the columns of the frame, possibly none, that show `columns` of the canvas.
    pub(crate) fn frame_columns(&self, columns: Range<u32>) -> Range<u32> {
        self.horizontal.show(columns)
    }

    /// Returns the lines of the frame, possibly none, that show `rows` of the canvas.
    pub(crate) fn frame_lines(&self, rows: Range<u32>) -> Range<u32> {
        self.vertical.show(rows)
    }
}

/// One dimension of a [`Window`].
struct Axis {
    /// The length of the canvas.
    canvas: u32,
    /// The length of the frame.
    frame: u32,
    /// The start of the frame on the canvas.
    origin: u32,
    flipped: bool,
}

impl Axis {
    fn new(frame: u32, array: u32, crop: Range<u32>, flipped: bool) -> Option<Self> {
        if crop.is_empty() || crop.end > array {
            return None;
        }
        let cropped = crop.end.saturating_sub(crop.start);

        Some(Self {
            canvas: scale(array, frame, cropped),
            frame,
            origin: scale(crop.start, frame, cropped),
            flipped,
        })
    }

    /// Returns the part of the frame that shows `part` of the canvas.
    fn show(&self, part: Range<u32>) -> Range<u32> {
        let shift = |at: u32| at.saturating_sub(self.origin).min(self.frame);

        self.orient(shift(part.start)..shift(part.end))
    }

    /// Mirrors a part of the frame, if the axis is flipped.
    fn orient(&self, part: Range<u32>) -> Range<u32> {
        if self.flipped {
            self.frame.saturating_sub(part.end)..self.frame.saturating_sub(part.start)
        } else {
            part
        }
    }
}
