// SPDX-License-Identifier: GPL-2.0

//! The test patterns, as runs of one colour on the canvas.
//!
//! Nothing here knows about formats, cropping, flipping or tuning.

use crate::{
    ball::Ball,
    color::Color,
    math::{cells, scale, span},
    window::Window,
    Pattern, Picture, Rect, Size,
};
use core::ops::Range;

const BARS: [Color; 8] = [
    Color::WHITE,
    Color([255, 255, 0]),
    Color([0, 255, 255]),
    Color([0, 255, 0]),
    Color([255, 0, 255]),
    Color([255, 0, 0]),
    Color([0, 0, 255]),
    Color::BLACK,
];
const STAGE: Color = Color([40, 52, 72]);
const FLOOR: Color = Color([28, 36, 52]);
const BALL: Color = Color([255, 150, 40]);

/// The number of cells along each side of the checkerboard.
const CHECKS: u32 = 8;

/// What a row of the canvas shows. Rows with equal slices have equal pixels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Slice {
    Plain(Color),
    Bars,
    Ramp,
    Checks { white_first: bool },
    Stage { ball_inset: u32 },
}

/// A pattern at one moment.
pub(crate) struct Scene {
    pattern: Pattern,
    canvas: Size,
    /// The rows in which the ball moves. The bars and the ramp are above, the floor is below.
    stage: Range<u32>,
    ball: Ball,
}

impl Scene {
    /// Lays out the pattern of `picture` on the canvas of `window`.
    pub(crate) fn new(picture: &Picture, window: &Window) -> Self {
        let canvas = window.canvas();
        let stage = scale(canvas.height, 5, 8)..scale(canvas.height, 13, 16);
        let room = Rect {
            top: stage.start,
            height: stage.end.saturating_sub(stage.start),
            ..Rect::of(canvas)
        };
        let diameter = (picture.size.height / 11).min(picture.size.width / 4);

        Self {
            pattern: picture.pattern,
            canvas,
            stage,
            ball: Ball::new(window.magnify(diameter), room, picture.time_ns),
        }
    }

    /// Returns what row `y` of the canvas shows, and rows around it that show the same.
    pub(crate) fn slice(&self, y: u32) -> (Slice, Range<u32>) {
        let (height, stage) = (self.canvas.height, self.stage.clone());

        match self.pattern {
            Pattern::Scene if y < height / 2 => (Slice::Bars, 0..height / 2),
            Pattern::Scene if y < stage.start => (Slice::Ramp, height / 2..stage.start),
            Pattern::Scene if y < stage.end => {
                let (ball, ball_inset) = (self.ball.rows(), self.ball.inset(y));
                let rows = match y {
                    _ if y < ball.start => stage.start..ball.start.min(stage.end),
                    _ if y < ball.end => span(y, 1),
                    _ => ball.end..stage.end,
                };
                (Slice::Stage { ball_inset }, rows)
            }
            Pattern::Scene => (Slice::Plain(FLOOR), stage.end..height),
            Pattern::ColorBars => (Slice::Bars, 0..height),
            Pattern::GreyRamp => (Slice::Ramp, 0..height),
            Pattern::Checkerboard => {
                let mut checks = cells(height, CHECKS).zip([true, false].into_iter().cycle());
                let check = checks.find(|(rows, _)| y < rows.end);
                let (rows, white_first) = check.unwrap_or((span(y, 1), true));
                (Slice::Checks { white_first }, rows)
            }
            Pattern::White => (Slice::Plain(Color::WHITE), 0..height),
        }
    }

    /// Paints the runs that turn a line which shows `old`, if that is known, into `new`.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(crate) fn draw(
        &self,
        old: Option<Slice>,
        new: Slice,
        paint: &mut impl FnMut(Range<u32>, Color),
    ) {
        let width = self.canvas.width;

        match (old, new) {
            // From row to row, only the two edges of the ball move.
            (Some(Slice::Stage { ball_inset: old }), Slice::Stage { ball_inset: new }) => {
                let color = if new < old { BALL } else { STAGE };
                let outer = self.ball.columns(old.min(new));
                let inner = self.ball.columns(old.max(new));
                paint(outer.start..inner.start, color);
                paint(inner.end..outer.end, color);
            }
            (_, Slice::Stage { ball_inset }) => {
                paint(0..width, STAGE);
                paint(self.ball.columns(ball_inset), BALL);
            }
            (_, Slice::Plain(color)) => paint(0..width, color),
            (_, Slice::Bars) => {
                for (columns, &color) in cells(width, BARS.len() as u32).zip(&BARS) {
                    paint(columns, color);
                }
            }
            (_, Slice::Ramp) => {
                // A narrow ramp skips levels, and still ends in white.
                let steps = width.min(256);
                for (columns, step) in cells(width, steps).zip(0..steps) {
                    let level = scale(step, 255, steps.saturating_sub(1));
                    paint(columns, Color::grey(level as u8));
                }
            }
            (_, Slice::Checks { white_first }) => {
                let mut white = white_first;
                for columns in cells(width, CHECKS) {
                    paint(columns, Color::of_bit(white));
                    white = !white;
                }
            }
        }
    }
}
