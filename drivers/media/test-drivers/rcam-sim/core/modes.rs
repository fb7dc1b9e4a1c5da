// SPDX-License-Identifier: GPL-2.0

//! The formats, sizes and rates that a sensor offers.
//!
//! There is one [`ModeTable`], and three ways to fill it: from the [`text`] of `modes` or of a
//! preset, as a [`grid`] of `sizes` and `formats`, and by [`following`] a producer.

mod following;
mod grid;
mod table;
mod text;

pub(crate) use grid::Grid;
pub(crate) use table::{code_for, standard, ModeTable};
pub(crate) use text::{find_format, BESIDE_PRODUCER, WEBCAM};
