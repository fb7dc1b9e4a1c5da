// SPDX-License-Identifier: GPL-2.0

//! The choice of a renderer for a picture with effects.

use crate::{footage, render, Effects, Footage, Picture, RenderError, Sink, Source};

impl Effects {
    /// Returns the number of scratch bytes that suffice for any effects, if the footage has up to
    /// `footage_width` columns and the frame up to `width`. A pattern is as wide as its frame.
    pub const fn scratch_len(footage_width: u32, width: u32) -> usize {
        Footage::scratch_len(footage_width, width).saturating_add(footage::filters_len(width))
    }

    /// Like [`render`](crate::render()), with these effects.
    ///
    /// Sharpness, defocus and flicker cost work on each pixel, and limit the frame to
    /// [`pixel::MAX_SIZE`].
    pub fn render(
        &self,
        picture: &Picture,
        scratch: &mut [u8],
        sink: &mut dyn Sink,
    ) -> Result<(), RenderError> {
        if self.sharpness != 0 || self.defocus != 0 || self.flicker {
            footage::render_pattern(picture, self, scratch, sink)
        } else {
            render::render_runs(picture, self, scratch, sink)
        }
    }

    /// Like [`render_footage`](crate::render_footage), with these effects.
    pub fn render_footage(
        &self,
        picture: &Picture,
        footage: &Footage,
        source: &mut dyn Source,
        scratch: &mut [u8],
        sink: &mut dyn Sink,
    ) -> Result<(), RenderError> {
        footage::render_any(picture, self, footage, source, scratch, sink)
    }
}
