// SPDX-License-Identifier: GPL-2.0

//! Rendering a frame, line by line.
//!
//! The [`Scene`] and the [`Overlay`] say what each line shows, and paint only where that differs
//! from the line above. The [`Line`] keeps the packed result. Most lines equal the one above, and
//! go to the sink together as a [`Band`](crate::Band), so a frame costs little more than its
//! writing.

use crate::{
    color::{Color, Quantizer},
    line::Line,
    overlay::{Mark, Overlay},
    scene::Scene,
    window::Window,
    Effects, Picture, Sink, Size,
};
use core::{mem, ops::Range};

/// The largest frame, and the largest pixel array, that can be rendered.
///
/// It keeps the canvas within 32 bits at any zoom.
const MAX_RENDER_SIZE: Size = Size::new(65535, 65535);

/// The reason why a [`Picture`] cannot be rendered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RenderError {
    /// The format is compressed or is only for output, or that of the footage is not supported.
    Format,
    /// The size is empty, exceeds 65535x65535, or is not a multiple of the format's step.
    /// Or the footage is empty, or exceeds [`pixel::MAX_SIZE`].
    Size,
    /// The crop is empty or leaves the array, or the array exceeds 65535x65535.
    Crop,
    /// The scratch memory is too short; see [`Effects::scratch_len`].
    Scratch,
}

/// Draws `picture` with those of `effects` that change all pixels of one colour alike.
pub(crate) fn render_runs(
    picture: &Picture,
    effects: &Effects,
    scratch: &mut [u8],
    sink: &mut dyn Sink,
) -> Result<(), RenderError> {
    let (quantizer, window) = prepare(picture)?;
    let mut brush = Brush {
        line: Line::new(picture.format, picture.size.width, scratch).ok_or(RenderError::Scratch)?,
        quantizer,
        color: None,
    };

    draw(picture, effects, &window, &mut brush, sink);
    Ok(())
}

/// Checks `picture`, and returns what gives its frame colours and a place on the canvas.
pub(crate) fn prepare(picture: &Picture) -> Result<(Quantizer, Window), RenderError> {
    let Picture { format, size, .. } = *picture;

    if format.codes.is_empty() {
        return Err(RenderError::Format);
    }
    let quantizer =
        Quantizer::new(format, picture.encoding, picture.range).ok_or(RenderError::Format)?;
    if !size.is_tiled_by(format.step()) || !size.fits_in(MAX_RENDER_SIZE) {
        return Err(RenderError::Size);
    }
    if !picture.array.fits_in(MAX_RENDER_SIZE) {
        return Err(RenderError::Crop);
    }
    let window = Window::new(picture).ok_or(RenderError::Crop)?;

    Ok((quantizer, window))
}

#[inline(never)] // Keeps the stack frame of the caller small.
fn draw(
    picture: &Picture,
    effects: &Effects,
    window: &Window,
    brush: &mut Brush<'_>,
    sink: &mut dyn Sink,
) {
    let scene = Scene::new(picture, window);
    let overlay = Overlay::new(picture);
    let (mut old_slice, mut old_mark) = (None, Mark::Nothing);
    let (mut band_top, mut next) = (0, 0);

    while next < picture.size.height {
        let (y, mark) = (next, overlay.mark(next));
        let (slice, rows) = scene.slice(window.canvas_row(y));
        next = overlay
            .end_of_mark(y)
            .min(window.frame_lines(rows).end)
            .max(y.saturating_add(1));
        if (Some(slice), mark) == (old_slice, old_mark) {
            continue;
        }
        brush.line.emit(mem::replace(&mut band_top, y)..y, sink);

        let cover = overlay.cover(mark);
        if mark != old_mark {
            overlay.draw(mark, &mut |columns, color| brush.paint(columns, color));
            if cover != overlay.cover(old_mark) {
                // Some of the scene may have come out from under the overlay.
                old_slice = None;
            }
        }

        if old_slice != Some(slice) {
            scene.draw(old_slice, slice, &mut |columns, color| {
                let Range { start, end } = window.frame_columns(columns);
                if start < end {
                    let color = picture.tuning.apply(effects.tint(color));
                    brush.paint(start..end.min(cover.start), color);
                    brush.paint(start.max(cover.end)..end, color);
                }
            });
        }
        (old_slice, old_mark) = (Some(slice), mark);
    }
    brush.line.emit(band_top..picture.size.height, sink);
}

/// Paints colours on a [`Line`], and converts a colour only when it differs from the last.
struct Brush<'a> {
    line: Line<'a>,
    quantizer: Quantizer,
    /// The colour of the line's ink.
    color: Option<Color>,
}

impl Brush<'_> {
    fn paint(&mut self, columns: Range<u32>, color: Color) {
        if columns.is_empty() {
            return;
        }
        if self.color.replace(color) != Some(color) {
            self.line.set_ink(self.quantizer.quantize(color));
        }
        self.line.fill(columns);
    }
}
