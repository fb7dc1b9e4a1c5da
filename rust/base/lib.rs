// SPDX-License-Identifier: GPL-2.0

//! What the other crates of the media stack need, and the `kernel` crate lacks.
//!
//! `bindings`, `ffi` and `lock` are for those crates only. Drivers reach the rest through the
//! crate `media`.

// rustdoc ignores the attributes on its command line when it looks for examples.
#![cfg_attr(doctest, no_std)]
#![deny(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

#[doc(hidden)]
pub mod bindings;
#[doc(hidden)]
pub mod ffi;
#[doc(hidden)]
pub mod lock;

pub mod compat;
pub mod dma;
pub mod memory;
pub mod parameter;
#[cfg(CONFIG_PCI)]
pub mod pci;
pub mod pm;
pub mod work;

mod log;
mod module;

pub use log::dev_err_ratelimited;
