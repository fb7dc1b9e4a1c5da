// SPDX-License-Identifier: GPL-2.0

//! The shape and the motion of the bouncing ball.

use crate::{
    math::{scale, span},
    Rect, Size,
};
use core::ops::Range;

/// The time to cross the stage and come back, in microseconds.
const LAP_US: u32 = 6_000_000;

/// The time from one bounce to the next, in microseconds.
const BOUNCE_US: u32 = 800_000;

/// The ball at one moment: the ellipse that touches the sides of a rectangle.
pub(crate) struct Ball(Rect);

impl Ball {
    /// Places a ball of `size` on `stage`, as it is after `time_ns`.
    pub(crate) fn new(size: Size, stage: Rect, time_ns: u64) -> Self {
        // Sideways at a constant speed, turning at the walls.
        let (gone, to_go) = phase::<LAP_US>(time_ns);
        let travel = stage.width.saturating_sub(size.width);
        let across = scale(travel, gone.min(to_go), LAP_US / 2);

        // Up and down in free fall: the drop grows with the square of the time from the apex.
        let (gone, to_go) = phase::<BOUNCE_US>(time_ns);
        let from_apex = gone.abs_diff(to_go);
        let fallen = scale(from_apex, from_apex, BOUNCE_US);
        let down = scale(stage.height.saturating_sub(size.height), fallen, BOUNCE_US);

        Self(Rect {
            left: stage.left.saturating_add(across),
            top: stage.top.saturating_add(down),
            width: size.width,
            height: size.height,
        })
    }

    /// Returns the rows that the ball touches.
    pub(crate) fn rows(&self) -> Range<u32> {
        span(self.0.top, self.0.height)
    }

    /// Returns how far the ball stays from either side of its rectangle in row `y`.
    ///
    /// In a row that misses the ball, this is far enough to leave nothing between.
    pub(crate) fn inset(&self, y: u32) -> u32 {
        let Rect { width, height, .. } = self.0;
        let Some(above) = y.checked_sub(self.0.top).filter(|&row| row < height) else {
            return width.div_ceil(2);
        };

        // The intersecting chords theorem, in half pixels from the middle of the row.
        let to_top = u64::from(above).saturating_mul(2) | 1;
        let to_bottom = u64::from(height).saturating_mul(2).saturating_sub(to_top);
        let chord = to_top.saturating_mul(to_bottom).isqrt() as u32;

        width.saturating_sub(scale(chord, width, height)) / 2
    }

    /// Returns the columns that the ball covers in a row with that [`Self::inset`].
    pub(crate) fn columns(&self, inset: u32) -> Range<u32> {
        let Rect { left, width, .. } = self.0;

        left.saturating_add(inset)..left.saturating_add(width.saturating_sub(inset))
    }
}

/// Returns the microseconds since a period began, and those until it ends.
fn phase<const PERIOD_US: u32>(time_ns: u64) -> (u32, u32) {
    let gone = (time_ns / 1000).checked_rem(PERIOD_US.into()).unwrap_or(0) as u32;

    (gone, PERIOD_US.saturating_sub(gone))
}
