// SPDX-License-Identifier: GPL-2.0

//! The marks on top of every pattern, as runs of one colour in the frame.

use crate::{
    caption::Caption,
    color::Color,
    math::{cells, scale},
    Picture,
};
use core::ops::Range;

/// The strip has at least one row of each Bayer parity.
const MIN_STRIP_ROWS: u32 = 2;

/// What the overlay puts on a line. Lines with equal marks have equal pixels under them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mark {
    Nothing,
    Caption { glyph_row: Option<u32> },
    Strip,
}

/// The caption and the strip of one frame.
pub(crate) struct Overlay {
    caption: Option<Caption>,
    sequence: u32,
    width: u32,
    strip_top: u32,
}

impl Overlay {
    /// Lays out the overlay of `picture`.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(crate) fn new(picture: &Picture) -> Self {
        let height = picture.size.height;
        let strip_top = height.saturating_sub((height / 16).max(MIN_STRIP_ROWS));
        // Both ends are rounded inwards.
        let band = height.saturating_sub(scale(height, 3, 16))..scale(height, 15, 16);

        Self {
            caption: Caption::new(picture, band),
            sequence: picture.sequence,
            width: picture.size.width,
            strip_top,
        }
    }

    /// Returns what goes on line `y`.
    pub(crate) fn mark(&self, y: u32) -> Mark {
        match &self.caption {
            _ if y >= self.strip_top => Mark::Strip,
            Some(caption) if caption.rows.contains(&y) => Mark::Caption {
                glyph_row: caption.glyph_row(y),
            },
            _ => Mark::Nothing,
        }
    }

    /// Returns a line up to which those from `y` on have the same mark.
    pub(crate) fn end_of_mark(&self, y: u32) -> u32 {
        match &self.caption {
            _ if y >= self.strip_top => u32::MAX,
            Some(caption) if y < caption.rows.start => caption.rows.start.min(self.strip_top),
            Some(caption) if y < caption.rows.end => y.saturating_add(1),
            _ => self.strip_top,
        }
    }

    /// Returns the columns in which `mark` hides the scene.
    pub(crate) fn cover(&self, mark: Mark) -> Range<u32> {
        match (mark, &self.caption) {
            (Mark::Caption { .. }, Some(caption)) => caption.columns.clone(),
            (Mark::Strip, _) => 0..self.width,
            _ => 0..0,
        }
    }

    /// Paints all that `mark` covers.
    pub(crate) fn draw(&self, mark: Mark, paint: &mut impl FnMut(Range<u32>, Color)) {
        match (mark, &self.caption) {
            (Mark::Caption { glyph_row }, Some(caption)) => caption.draw(glyph_row, paint),
            (Mark::Strip, _) => {
                let mut bits = self.sequence;
                for columns in cells(self.width, u32::BITS) {
                    paint(columns, Color::of_bit(bits >> 31 != 0));
                    bits <<= 1;
                }
            }
            _ => {}
        }
    }
}
