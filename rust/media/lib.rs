// SPDX-License-Identifier: GPL-2.0

//! Safe abstractions for camera drivers.
//!
//! | to write | start from |
//! | --- | --- |
//! | a capture driver | [`v4l2`], [`notifier`], [`video`], [`vb2`], [`dmaengine::Channel`] |
//! | an output node that the CPU reads | [`video::OutputBuilder`], [`vb2::output`] |
//! | a sensor driver | [`subdev::Sensor`], [`ctrl`] |
//! | simulated hardware | [`board`], [`dmaengine::Engine`], [`pacer`] |
//!
//! Three rules hold throughout.
//!
//! - A registration belongs to the bound device and ends when it unbinds, in the reverse of the
//!   order in which it was made. There is no token to keep, drop early or forget.
//! - Callbacks that the C core serialises take `&mut self`. The driver's object is dropped at
//!   unregistration; files that stay open get `ENODEV`, and only this crate's memory lives on.
//! - A handle to something that can go away ([`subdev::Remote`], [`dmaengine::Channel`],
//!   [`vb2::Buffer`]) may be kept for ever. It turns inert.
//!
//! `Documentation/driver-api/media/rust.rst` has the lifetimes and the lock order, and
//! `rust-tutorial.rst` beside it builds a whole driver.

// rustdoc ignores the attributes on its command line when it looks for examples.
#![cfg_attr(doctest, no_std)]
#![deny(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod bindings;
mod ffi;

pub mod board;
pub mod ctrl;
pub mod dmaengine;
pub mod format;
pub mod memory;
pub mod notifier;
pub mod pacer;
pub mod selection;
pub mod subdev;
pub mod v4l2;
pub mod vb2;
pub mod video;

mod event;
mod gate;
mod graph;
mod lock;
mod log;
mod module;
mod uaccess;

pub use log::dev_err_ratelimited;
pub use pixel;

/// What the `pr_*!` macros put before a message.
const __LOG_PREFIX: &[u8] = b"rust_media\0";
