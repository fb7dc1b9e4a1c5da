// SPDX-License-Identifier: GPL-2.0

//! The kernel's coverage tracer: see its `Documentation/dev-tools/kcov.rst`.

use super::mapping::Mapping;
use nix::{errno::Errno, libc, Result};
use std::{
    fs::File,
    marker::PhantomData,
    os::fd::{AsFd, AsRawFd},
};

const INIT_TRACE: libc::Ioctl = 0x8008_6301_u32 as _;
const ENABLE: libc::Ioctl = 0x6364;
const DISABLE: libc::Ioctl = 0x6365;
const TRACE_PC: usize = 0;

/// The length of the trace, in 64-bit entries. The first counts the others.
const ENTRIES: usize = 1 << 16;
const ENTRY: usize = size_of::<u64>();

/// A trace of the instrumented kernel code that this thread runs.
pub struct Kcov {
    file: File,
    trace: Mapping,
    /// Only the thread that is traced can end the trace.
    _thread: PhantomData<*const ()>,
}

impl Kcov {
    /// Starts to trace.
    pub fn start() -> Self {
        let path = "/sys/kernel/debug/kcov";
        let file = File::options().read(true).write(true).open(path);
        let file = file.expect("a kernel with KCOV");

        command(&file, INIT_TRACE, ENTRIES).expect("KCOV_INIT_TRACE");
        let trace = Mapping::of_file(file.as_fd(), 0, ENTRIES * ENTRY).expect("map the trace");
        command(&file, ENABLE, TRACE_PC).expect("KCOV_ENABLE");
        Self {
            file,
            trace,
            _thread: PhantomData,
        }
    }

    /// Empties the trace, and shows `visit` the low half of each address that was in it.
    pub fn drain(&mut self, mut visit: impl FnMut(u32)) {
        let count = self.trace.read_word(0) as usize;
        for entry in self.trace.read((1 + count) * ENTRY)[ENTRY..].chunks_exact(ENTRY) {
            visit(u32::from_le_bytes([entry[0], entry[1], entry[2], entry[3]]));
        }
        self.trace.write_word(0, 0);
    }
}

impl Drop for Kcov {
    fn drop(&mut self) {
        command(&self.file, DISABLE, 0).expect("KCOV_DISABLE");
    }
}

fn command(kcov: &File, request: libc::Ioctl, number: usize) -> Result<()> {
    // SAFETY: Each of the three requests takes a number, and follows no pointer. The kernel then
    // writes only to the trace, which is a `Mapping`.
    Errno::result(unsafe { libc::ioctl(kcov.as_raw_fd(), request, number) }).map(drop)
}
