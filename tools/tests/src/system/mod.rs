// SPDX-License-Identifier: GPL-2.0

//! The machine that the tests run on: its modules, cameras, kernel log and programs.

mod camera;
mod cgroup;
mod configfs;
mod device;
mod dmabuf;
pub mod edu;
mod kprobe;
mod log;
mod module;
mod power;
mod program;
mod registers;
mod task;
mod vm;
mod wait;

pub use camera::{
    Camera, Part, ANY_SIZE, CONTIGUOUS, FEED, FOLLOW_PRODUCER, IO_MC, LOSSLESS, METADATA, MPLANE,
    SUBDEV_INTERVALS, WEBCAM,
};
pub use cgroup::Cgroup;
pub use configfs::Item;
pub use device::Device;
pub use dmabuf::dmabuf_totals;
pub use kprobe::Kprobe;
pub use module::Module;
pub use power::sleep;
pub use program::{Program, Scratch};
pub use registers::{I2cRegisters, Registers};
pub use task::Task;
pub use vm::Vm;
pub use wait::{wait_for, PATIENCE};

use nix::errno::Errno;
use std::{fmt::Debug, io, thread};

/// The error number behind a failed file operation.
pub(crate) fn errno(error: io::Error) -> Errno {
    Errno::from_raw(error.raw_os_error().expect("an error from the kernel"))
}

/// Fails the test if a guard could not clean up, unless it has failed already: a second panic
/// would abort the whole run.
#[track_caller]
pub(crate) fn check_clean_up(what: &str, result: Result<(), impl Debug>) {
    if !thread::panicking() {
        result.expect(what);
    }
}
