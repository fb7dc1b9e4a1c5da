// SPDX-License-Identifier: GPL-2.0

//! Simulated hardware: a [`board`] of devices, a DMA [`engine`], and a frame [`timer`].
//!
//! This crate and `imaging` are the module `rust_media_sim`, which no driver for real hardware
//! loads.

// rustdoc ignores the attributes on its command line when it looks for examples.
#![cfg_attr(doctest, no_std)]
#![deny(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

pub mod board;
pub mod engine;
pub mod timer;

mod bindings;

use media_base::{ffi, lock, memory};

/// What the `pr_*!` macros put before a message.
const __LOG_PREFIX: &[u8] = b"rust_media_sim\0";
