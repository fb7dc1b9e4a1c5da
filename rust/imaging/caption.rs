// SPDX-License-Identifier: GPL-2.0

//! The frame number and the time, as text in a box.

use crate::{color::Color, font, math::span, Picture, Size};
use core::{
    fmt::{self, Write},
    ops::Range,
};

const BOX: Color = Color::grey(16);

/// The distance from one character to the next, in dots.
const ADVANCE: u32 = font::WIDTH + 1;

/// The distance from the text to the edge of the box, in dots.
const MARGIN: u32 = 2;

/// A dot grows by one pixel for each multiple of this size that the frame holds.
const SIZE_PER_DOT: Size = Size::new(212, 132);

/// The text of a frame, and its place.
pub(crate) struct Caption {
    text: Text,
    /// The side of a dot, in pixels.
    dot: u32,
    /// The first column and row of the text.
    origin: (u32, u32),
    /// The columns of the box.
    pub(crate) columns: Range<u32>,
    /// The rows of the box.
    pub(crate) rows: Range<u32>,
}

impl Caption {
    /// Centres the caption of `picture` in the rows `band`, unless it does not fit.
    pub(crate) fn new(picture: &Picture, band: Range<u32>) -> Option<Self> {
        let Size { width, height } = picture.size;
        let dot = (width / SIZE_PER_DOT.width)
            .min(height / SIZE_PER_DOT.height)
            .max(1);

        let place = |text: &Text| centre(text.width().saturating_mul(dot), 0..width);
        let text = Text::long(picture)
            .filter(|text| place(text).is_some())
            .or_else(|| Text::short(picture))?;
        let columns = place(&text)?;
        let rows = centre(font::HEIGHT.saturating_mul(dot), band.clone())?;

        let margin = MARGIN.saturating_mul(dot);
        Some(Self {
            text,
            dot,
            origin: (columns.start, rows.start),
            columns: widen(columns, margin, 0..width),
            rows: widen(rows, margin, band),
        })
    }

    /// Returns the row of the glyphs that line `y` shows, if any.
    pub(crate) fn glyph_row(&self, y: u32) -> Option<u32> {
        let row = y.checked_sub(self.origin.1)?.checked_div(self.dot)?;

        (row < font::HEIGHT).then_some(row)
    }

    /// Paints a line of the box.
    pub(crate) fn draw(&self, glyph_row: Option<u32>, paint: &mut impl FnMut(Range<u32>, Color)) {
        paint(self.columns.clone(), BOX);

        let Some(row) = glyph_row else { return };
        let pixels = |dots: u32| dots.saturating_mul(self.dot);
        let mut left = self.origin.0;

        for &character in self.text.as_bytes() {
            let (mut dots, mut x) = (font::dots(character, row), left);
            while dots != 0 {
                let gap = dots.leading_zeros();
                dots = dots.wrapping_shl(gap);
                let lit = dots.leading_ones();
                dots = dots.checked_shl(lit).unwrap_or(0);

                let run = span(x.saturating_add(pixels(gap)), pixels(lit));
                x = run.end;
                paint(run, Color::WHITE);
            }
            left = left.saturating_add(pixels(ADVANCE));
        }
    }
}

/// Returns the `length` numbers in the middle of `room`, if it has so many.
fn centre(length: u32, room: Range<u32>) -> Option<Range<u32>> {
    let slack = room.end.checked_sub(room.start)?.checked_sub(length)?;

    Some(span(room.start.saturating_add(slack / 2), length))
}

/// Adds `margin` at both ends of `range`, as far as `room` allows.
fn widen(range: Range<u32>, margin: u32, room: Range<u32>) -> Range<u32> {
    let start = range.start.saturating_sub(margin).max(room.start);
    let end = range.end.saturating_add(margin).min(room.end);

    start..end
}

/// A short string.
struct Text {
    bytes: [u8; Self::CAPACITY],
    len: u8,
}

impl Text {
    /// The length of the text for the greatest frame number and time.
    const CAPACITY: usize = "frame 4294967295  5124095:34:33.709".len();

    /// Returns the frame number and the time.
    #[inline(never)] // Keeps the stack frame of the caller small.
    fn long(picture: &Picture) -> Option<Self> {
        let millis = picture.time_ns / 1_000_000;
        let seconds = millis / 1000;

        Self::format(format_args!(
            "frame {:06}  {:02}:{:02}:{:02}.{:03}",
            picture.sequence,
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60,
            millis % 1000,
        ))
    }

    /// Returns the frame number alone.
    fn short(picture: &Picture) -> Option<Self> {
        Self::format(format_args!("{}", picture.sequence))
    }

    fn format(arguments: fmt::Arguments<'_>) -> Option<Self> {
        let mut text = Self {
            bytes: [0; Self::CAPACITY],
            len: 0,
        };

        text.write_fmt(arguments).ok()?;
        Some(text)
    }

    fn as_bytes(&self) -> &[u8] {
        self.bytes.get(..self.len.into()).unwrap_or_default()
    }

    /// Returns the width in dots.
    fn width(&self) -> u32 {
        ADVANCE
            .saturating_mul(self.len.into())
            .saturating_sub(ADVANCE - font::WIDTH)
    }
}

impl Write for Text {
    fn write_str(&mut self, s: &str) -> fmt::Result {
        for character in s.bytes() {
            *self
                .bytes
                .get_mut(usize::from(self.len))
                .ok_or(fmt::Error)? = character;
            self.len = self.len.saturating_add(1);
        }
        Ok(())
    }
}
