// SPDX-License-Identifier: GPL-2.0

//! The raw kernel interface behind safe functions: all the `unsafe` code of the test suite.

#[cfg(target_arch = "x86_64")]
pub mod dma_fence;
#[cfg(target_arch = "x86_64")]
mod fenced;
pub mod ioctl;
pub mod kcov;
pub mod mapping;
pub mod peers;
#[cfg(target_arch = "x86_64")]
pub mod pen;
#[cfg(target_arch = "x86_64")]
mod unchecked;
pub mod union;
#[cfg(target_arch = "x86_64")]
pub mod user_memory;
#[cfg(target_arch = "x86_64")]
pub mod userfault;

/// The structures and constants of the user-space headers, as bindgen translates them.
#[allow(missing_docs, nonstandard_style)]
#[allow(clippy::all, clippy::undocumented_unsafe_blocks)]
pub mod uapi {
    include!(concat!(env!("OUT_DIR"), "/uapi.rs"));
}
