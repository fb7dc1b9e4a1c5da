// SPDX-License-Identifier: GPL-2.0

//! Frames: how they lie in memory, and what they should show.

mod chart;
mod colour;
pub mod formats;
mod frame;
mod layout;
mod noise;
mod picture;

pub use chart::Chart;
pub use colour::Rgb;
pub use frame::Frame;
pub use layout::{Family, PixelFormat};
pub use noise::{noise, number_of};
pub use picture::{Pattern, Picture, Tolerance, BARS, PIXEL_ARRAY};
