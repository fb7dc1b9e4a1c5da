// SPDX-License-Identifier: GPL-2.0

//! Tests of the `pixel` crate, through its public interface.
//!
//! The property tests draw their cases from a fixed seed. Set `RCAM_SEED` to try another.

mod cadence;
mod clip;
mod colors;
mod conversion;
mod decode;
mod footage;
mod format_sets;
mod formats;
mod geometry;
mod intervals;
mod jpeg;
mod layouts;
mod pictures;
mod random;
mod scaling;
mod sizes;
