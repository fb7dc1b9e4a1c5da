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

use crate::color::COMPONENTS;
use conversion::Conversion;
pub(crate) use filter::Filter;
use output::Output;
pub(crate) use pattern::render_pattern;
use scaler::Scaler;
pub use source::{Footage, Source};
pub(crate) use unpack::render_any;

impl Footage {
    /// Returns the number of scratch bytes that suffice without effects, if the footage has up to
    /// `footage_width` columns and the frame up to `width`.
    pub const fn scratch_len(footage_width: u32, width: u32) -> usize {
        Scaler::scratch_len(footage_width, width)
            .saturating_add(unpack::scratch_len(footage_width))
            .saturating_add(Conversion::SCRATCH_LEN)
            .saturating_add(Output::scratch_len(width))
            .saturating_add((width as usize).saturating_mul(COMPONENTS))
    }
}
