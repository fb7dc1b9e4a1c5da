// SPDX-License-Identifier: GPL-2.0

//! The tests that try to break the drivers, on the debug kernel.
//!
//! `make test-deep` runs each briefly, and `make soak` at length: see [`effort`]. Most of what they can
//! find is a kernel report, which fails the run.

mod census;
mod effort;
mod keepsakes;
mod load;
mod tiny;

mod endurance;
mod fuzz;
mod outliving;
mod races;
mod starvation;
