// SPDX-License-Identifier: GPL-2.0

//! The entry points of rendering, which choose the renderer for a picture and its effects.

use crate::{
    color::COMPONENTS, footage, render, Effects, Footage, Picture, RenderError, Sink, Source,
};

impl Effects {
    /// Returns the number of scratch bytes that suffice for any effects, if the footage has up to
    /// `footage_width` columns and the frame up to `width`. A pattern is as wide as its frame.
    pub const fn scratch_len(footage_width: u32, width: u32) -> usize {
        let filters = footage::Filter::scratch_len(width).saturating_mul(COMPONENTS);
        Footage::scratch_len(footage_width, width).saturating_add(filters)
    }

    /// Draws `picture`, and hands each row of each colour plane to `sink`.
    ///
    /// `scratch` needs [`Self::scratch_len`] bytes, or [`crate::scratch_len`] without effects. Its
    /// contents do not matter. On failure, `sink` has been given nothing.
    ///
    /// Sharpness, defocus and flicker cost work on each pixel, and limit the frame to
    /// [`pixel::MAX_SIZE`].
    ///
    /// # Examples
    ///
    /// ```
    /// use imaging::{scratch_len, Effects, Picture, Sink};
    /// use pixel::{Format, Fourcc, Size};
    ///
    /// struct Frame(Vec<u8>);
    ///
    /// impl Sink for Frame {
    ///     fn write_row(&mut self, _plane: usize, row: &[u8]) {
    ///         self.0.extend_from_slice(row);
    ///     }
    /// }
    ///
    /// let yuyv = Format::find(Fourcc::new(b"YUYV")).unwrap();
    /// let picture = Picture::new(yuyv, Size::new(640, 480));
    /// let mut frame = Frame(Vec::new());
    /// Effects::NONE.render(&picture, &mut [0; scratch_len(640)], &mut frame)?;
    ///
    /// assert_eq!(frame.0.len(), 640 * 480 * 2);
    /// assert_eq!(frame.0[..4], [235, 128, 235, 128]);
    /// # Ok::<(), imaging::RenderError>(())
    /// ```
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

    /// Draws `picture` with `footage` in place of its pattern, and hands each row of each colour
    /// plane to `sink`.
    ///
    /// The footage is centred in the uncropped frame, as large as its aspect ratio allows. It is
    /// then cropped, flipped and tuned. The rest is black whatever the tuning, and chroma that it
    /// shares with the footage is neutral. There is no caption and no strip.
    ///
    /// Samples are interpolated linearly between their centres, and averaged by area where more
    /// than two shrink to one. Those that need neither scaling nor conversion keep their values.
    ///
    /// `scratch` needs [`Self::scratch_len`] bytes, or [`Footage::scratch_len`] without effects.
    /// Its contents do not matter. On failure, `source` has not been read and `sink` has been given
    /// nothing.
    ///
    /// # Examples
    ///
    /// ```
    /// use imaging::{Effects, Footage, Picture};
    /// use pixel::{Encoding, Format, Fourcc, Range, Size};
    ///
    /// struct White;
    ///
    /// impl imaging::Source for White {
    ///     fn read(&mut self, _offset: u32, into: &mut [u8]) {
    ///         into.fill(255);
    ///     }
    /// }
    ///
    /// struct Frame(Vec<u8>);
    ///
    /// impl imaging::Sink for Frame {
    ///     fn write_row(&mut self, _plane: usize, row: &[u8]) {
    ///         self.0.extend_from_slice(row);
    ///     }
    /// }
    ///
    /// let grey = Format::find(Fourcc::new(b"GREY")).unwrap();
    /// let square = Footage {
    ///     format: grey,
    ///     size: Size::new(9, 9),
    ///     encoding: Encoding::Bt601,
    ///     range: Range::Full,
    /// };
    /// let picture = Picture::new(grey, Size::new(4, 2));
    /// let mut scratch = [0; Footage::scratch_len(9, 4)];
    /// let mut frame = Frame(Vec::new());
    /// Effects::NONE.render_footage(&picture, &square, &mut White, &mut scratch, &mut frame)?;
    ///
    /// assert_eq!(frame.0, [0, 255, 255, 0, 0, 255, 255, 0]);
    /// # Ok::<(), imaging::RenderError>(())
    /// ```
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
