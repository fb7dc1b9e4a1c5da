// SPDX-License-Identifier: GPL-2.0

//! Ready-made parts of a camera driver, on top of the wrappers in `v4l2` and `dmaengine`.
//!
//! None answers an ioctl: the driver implements [`v4l2::video::Operations`] itself.
//!
//! | part | what it decides for a driver |
//! | --- | --- |
//! | [`ImageFormat`] | Formats are those of the table in `pixel`. |
//! | [`Chain`] | The source is a sensor, whose format the chain passes through. |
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
pub mod output;

mod chain;
mod format;

pub use chain::Chain;
pub use format::ImageFormat;
