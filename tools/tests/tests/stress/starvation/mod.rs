// SPDX-License-Identifier: GPL-2.0

//! A failed allocation at any step gives a clean error, a camera that still works, and no leak.
//!
//! Leaked memory is found by kmemleak at the end of the run.

mod files;
mod injector;
mod probing;
mod symbols;
