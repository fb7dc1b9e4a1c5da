// SPDX-License-Identifier: GPL-2.0

//! Ready-made parts of a camera driver, on top of the wrappers in `v4l2` and `dmaengine`.
//!
//! | part | what it decides for a driver |
//! | --- | --- |
//! | [`Ioctls`] | Formats are those of the table in `pixel`. |
//! | [`notifier`], [`Chain`] | The source is a sensor, whose format the chain passes through. |
//! | [`capture`] | A dmaengine channel fills the buffers, under a watchdog. |
//! | [`output`] | The CPU reads the frames of an output node, and may keep some. |

// rustdoc ignores the attributes on its command line when it looks for examples.
#![cfg_attr(doctest, no_std)]
#![deny(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

pub mod capture;
pub mod notifier;
pub mod output;

mod chain;
mod format;
mod ioctls;

pub use chain::Chain;
pub use format::{FormatRequest, Formatted, ImageFormat};
pub use ioctls::Ioctls;

/// The most bytes that the buffers of a helper's queue have together, whoever allocates them.
///
/// Asking for more gives fewer buffers, and queueing more gives `ENOMEM`.
pub const MAX_MEMORY: u64 = 1 << 30;
