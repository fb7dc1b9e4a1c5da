// SPDX-License-Identifier: GPL-2.0

//! What the guest tests stand on.
//!
//! The tests, in `tests/guest` and `tests/hardware`, use the drivers as any application does:
//! through device nodes, sysfs and configfs. This library shares no code with the drivers, so the
//! two cannot agree on a mistake.
//!
//! - [`system`] loads modules, makes cameras and watches the kernel log. Each test starts with
//!   [`system::Vm::enter`], which fails anywhere but under `tools/vm` or `tools/pi`.
//! - [`v4l2`] wraps the device nodes.
//! - [`image`] knows the pixel formats, and what the camera should show.
//! - [`raw`] makes the calls that no application should, and traces them.
//! - [`peers`] works the drivers that have the habits of others.
//! - `delay` keeps a driver waiting for a page, or for a fence.
//!
//! A function returns a [`Result`] where the kernel's refusal may be what a test is after.
//! Whatever else goes wrong is a panic, which fails the test.

pub mod image;
#[allow(unsafe_code)]
mod sys;
pub mod system;
pub mod v4l2;

/// What the fuzzer needs of the kernel's interface.
pub mod raw {
    #[cfg(target_arch = "x86_64")]
    pub use crate::sys::pen::{argument_size, Ioctl, Pen};
    pub use crate::sys::{kcov::Kcov, mapping::Mapping};
}

/// What a user can make a driver wait for.
#[cfg(target_arch = "x86_64")]
pub mod delay {
    pub use crate::sys::{
        dma_fence::DmaFence,
        user_memory::{UserMemory, PAGE},
        userfault::MissingPage,
    };
}

pub use nix::{errno::Errno, Result};
pub use sys::{peers, uapi};
