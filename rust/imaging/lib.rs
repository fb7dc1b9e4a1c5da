// SPDX-License-Identifier: GPL-2.0

//! What a simulated sensor does: test pictures, scaling, JPEG compression, the pace of frames, and
//! the choice of the fed frame to show.
//!
//! Like `pixel`, this crate needs no kernel, does not allocate, and panics on no argument.

// Kbuild passes `no_std` on the command line.
#![cfg_attr(not(CONFIG_RUST), no_std)]
#![forbid(unsafe_code)]
#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::float_arithmetic,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod access_unit;
mod ball;
mod cadence;
mod caption;
mod color;
mod dispatch;
mod effects;
mod font;
mod footage;
mod jpeg;
mod line;
mod math;
mod overlay;
mod packing;
mod picture;
pub mod playout;
mod render;
mod runs;
mod scene;
mod scratch;
mod sink;
mod tuning;
mod window;

pub use access_unit::{AccessUnit, Codec};
pub use cadence::{Cadence, Spacing};
pub use effects::Effects;
pub use footage::{Footage, Source};
pub use jpeg::JpegEncoder;
pub use line::scratch_len;
pub use picture::{Pattern, Picture};
pub use render::RenderError;
pub use runs::{Block, Runs};
pub use sink::{Band, EqualRows, Sink};
pub use tuning::Tuning;

use pixel::{Encoding, Format, Layout, Model, Plane, Range, Rect, Size, MAX_PLANES, MAX_SIZE};
