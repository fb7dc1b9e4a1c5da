// SPDX-License-Identifier: GPL-2.0

//! The least that a frame can cost: one copy in the kernel.

use super::mode::BUFFERS;
use crate::samples::{ms, Samples};
use nix::sys::memfd::{memfd_create, MFdFlags};
use std::{fs::File, io::Write, os::unix::fs::FileExt, time::Instant};

/// Returns the milliseconds in which `pread()` copies `len` bytes out of the page cache.
///
/// The destinations take turns, as the buffers of a stream do.
pub fn copy(len: usize) -> f64 {
    let mut buffers = vec![vec![1; len]; BUFFERS as usize];
    let mut file = File::from(memfd_create("frame", MFdFlags::empty()).expect("memfd_create"));
    file.write_all(&buffers[0]).expect("fill the file");

    let time = |turn: u32| {
        let start = Instant::now();
        let buffer = &mut buffers[(turn % BUFFERS) as usize];
        file.read_exact_at(buffer, 0).expect("pread");
        ms(start.elapsed())
    };
    Samples::from_iter((0..2 * BUFFERS).map(time)).median()
}
