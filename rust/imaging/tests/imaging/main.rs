// SPDX-License-Identifier: GPL-2.0

//! Tests of the `imaging` crate, through its public interface.
//!
//! The property tests draw their cases from a fixed seed. Set `RCAM_SEED` to try another.

mod access_units;
mod cadence;
mod clip;
mod colors;
mod conversion;
mod decode;
mod effects;
mod footage;
mod jpeg;
mod pictures;
mod playout;
#[path = "../../../pixel/tests/pixel/random.rs"]
mod random;
mod random_pictures;
mod scaling;
