// SPDX-License-Identifier: GPL-2.0

//! Pixel formats, plane layouts, frame sizes and frame intervals.
//!
//! Nothing here needs the kernel, so both Kbuild and cargo compile this crate, and its tests run
//! natively. It does not allocate and uses neither floating point nor 128-bit integers.
//!
//! Most arguments come from user space, and a panic is an oops. No function panics, whatever it is
//! given: the lints below refuse each operator and index that could.
//!
//! # Examples
//!
//! The core of `VIDIOC_TRY_FMT`:
//!
//! ```
//! use pixel::{select_size, Format, Fourcc, Layout, Size, SizeRange};
//!
//! # fn try_format() -> Option<()> {
//! let modes = [Size::new(640, 480), Size::new(1280, 720)].map(SizeRange::exact);
//!
//! let format = Format::find(Fourcc::new(b"NV12"))?;
//! let usable = modes.iter().filter_map(|mode| mode.aligned(format.step()));
//! let size = select_size(Size::new(800, 600), usable)?;
//! let layout = Layout::new(format, size, [0; 3])?;
//!
//! assert_eq!(size, Size::new(640, 480));
//! assert_eq!(layout.memory_stride(0), 640);
//! assert_eq!(layout.memory_bytes(0), 640 * 480 * 3 / 2);
//! # Some(())
//! # }
//! # try_format().unwrap();
//! ```

// Kbuild passes `no_std` on the command line.
#![cfg_attr(not(CONFIG_RUST), no_std)]
#![forbid(unsafe_code)]
#![deny(
    clippy::arithmetic_side_effects,
    clippy::expect_used,
    clippy::float_arithmetic,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

pub mod packing;

mod bus;
mod format;
mod format_set;
mod fourcc;
mod geometry;
mod interval;
mod layout;
mod size_range;
mod ycbcr;

pub use bus::BusCode;
pub use format::{Format, Model, FORMATS, OUTPUT_FORMATS};
pub use format_set::FormatSet;
pub use fourcc::Fourcc;
pub use geometry::{Rect, Size, MAX_SIZE};
pub use interval::Interval;
pub use layout::{Layout, Plane, MAX_PLANES, MAX_STRIDE};
pub use size_range::{select_size, SizeRange};
pub use ycbcr::{Encoding, Range};
