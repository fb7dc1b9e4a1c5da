// SPDX-License-Identifier: GPL-2.0

//! Tests of the `pixel` crate, through its public interface.
//!
//! The property tests draw their cases from a fixed seed. Set `RCAM_SEED` to try another.

mod format_sets;
mod formats;
mod geometry;
mod intervals;
mod layouts;
mod random;
mod sizes;

use pixel::{Format, Fourcc};

fn format(name: &[u8; 4]) -> &'static Format {
    Format::find(Fourcc::new(name)).unwrap()
}
