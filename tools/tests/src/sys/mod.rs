// SPDX-License-Identifier: GPL-2.0

//! The raw kernel interface behind safe functions: all the `unsafe` code of the test suite.

pub mod ioctl;
pub mod mapping;
pub mod union;

/// The structures and constants of the user-space headers, as bindgen translates them.
#[allow(missing_docs, nonstandard_style)]
#[allow(clippy::all, clippy::undocumented_unsafe_blocks)]
pub mod uapi {
    include!(concat!(env!("OUT_DIR"), "/uapi.rs"));
}
