// SPDX-License-Identifier: GPL-2.0

//! The benchmarks behind `make bench`. The manual is `Documentation/dev-tools/rcam-bench.rst`.

pub mod figure;
pub mod kernel;
pub mod native;
pub mod samples;
