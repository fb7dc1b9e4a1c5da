// SPDX-License-Identifier: GPL-2.0

//! The client's side of dmaengine, for transfers from a device to memory.
//!
//! A channel writes wherever it is told to, so most of this is `unsafe`. `media::helpers::capture`
//! is the safe way to have it fill video buffers.
//!
//! C header: `include/linux/dmaengine.h`

// rustdoc ignores the attributes on its command line when it looks for examples.
#![cfg_attr(doctest, no_std)]
#![deny(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod chan;
mod descriptor;
mod scatterlist;

pub use chan::{Chan, SlaveCaps, SlaveConfig};
pub use descriptor::{Callback, Descriptor, Rows};
pub use scatterlist::Scatterlist;

use media_base::{bindings, ffi};

/// What the `pr_*!` macros put before a message.
const __LOG_PREFIX: &[u8] = b"rust_media\0";
