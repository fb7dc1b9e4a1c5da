// SPDX-License-Identifier: GPL-2.0

//! Rendering a frame from footage, line by line.
//!
//! A colour has three *components*: Y', Cb and Cr, or R', G' and B'. The [`Scaler`] makes a row of
//! each, a [`Filter`] may blur or sharpen it, the [`Conversion`] changes their values, and the
//! [`Output`] adds the bars and packs them. Between these steps a sample has eight bits.
//!
//! Unless the conversion mixes components, each goes straight from its resolution in the footage to
//! that in the frame. Otherwise all three pass through the frame's full resolution, except that two
//! pixels go on sharing their chroma if they do so in both the footage and the frame.

mod axis;
mod columns;
mod conversion;
mod filter;
mod matrix;
mod output;
mod pack;
mod pattern;
mod pipeline;
mod rows;
mod scaler;
mod source;
mod unpack;

use crate::{color::COMPONENTS, Effects, Picture, RenderError, Sink};
use conversion::Conversion;
use filter::Filter;
use output::Output;
pub(crate) use pattern::render_pattern;
use scaler::Scaler;
pub use source::{Footage, Source};
pub(crate) use unpack::render_any;

impl Footage {
    /// Returns the number of scratch bytes that suffice for [`render_footage`], if the footage has
    /// up to `footage_width` columns and the frame up to `width`.
    pub const fn scratch_len(footage_width: u32, width: u32) -> usize {
        Scaler::scratch_len(footage_width, width)
            .saturating_add(unpack::scratch_len(footage_width))
            .saturating_add(Conversion::SCRATCH_LEN)
            .saturating_add(Output::scratch_len(width))
            .saturating_add((width as usize).saturating_mul(COMPONENTS))
    }
}

/// Draws `picture` with `footage` in place of its pattern, and hands each row of each colour plane
/// to `sink`.
///
/// The footage is centred in the uncropped frame, as large as its aspect ratio allows. It is then
/// cropped, flipped and tuned. The rest is black whatever the tuning, and chroma that it shares
/// with the footage is neutral. There is no caption and no strip.
///
/// Samples are interpolated linearly between their centres, and averaged by area where more than
/// two shrink to one. Those that need neither scaling nor conversion keep their values.
///
/// `scratch` needs [`Footage::scratch_len`] bytes, whose contents do not matter. On failure,
/// `source` has not been read and `sink` has been given nothing.
///
/// # Examples
///
/// ```
/// use imaging::{render_footage, Footage, Picture};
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
/// render_footage(&picture, &square, &mut White, &mut scratch, &mut frame)?;
///
/// assert_eq!(frame.0, [0, 255, 255, 0, 0, 255, 255, 0]);
/// # Ok::<(), imaging::RenderError>(())
/// ```
pub fn render_footage(
    picture: &Picture,
    footage: &Footage,
    source: &mut impl Source,
    scratch: &mut [u8],
    sink: &mut impl Sink,
) -> Result<(), RenderError> {
    // One copy of the code serves all sources and sinks.
    render_any(picture, &Effects::NONE, footage, source, scratch, sink)
}

/// Returns the number of scratch bytes that the filters of a frame of up to `width` columns need.
pub(crate) const fn filters_len(width: u32) -> usize {
    Filter::scratch_len(width).saturating_mul(COMPONENTS)
}
