// SPDX-License-Identifier: GPL-2.0

//! The devices of the module `rust_media_peers`, which is in `rust/media/tests/peers`.

use super::mapping::Mapping;
use crate::v4l2::Subdev;
use nix::{errno::Errno, libc, Result};
use std::{
    fs::File,
    io::{Read, Write},
    os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd},
};

const EXPORT: u32 = 0x7000;
const EVICT: u32 = 0x7001;
const USERS: u32 = 0x7002;
const OVERTAKES: u32 = 0x7003;

fn open(path: &str) -> File {
    let file = File::options().read(true).write(true).open(path);
    file.expect(path)
}

fn call(file: &File, request: u32, argument: usize) -> Result<i32> {
    // SAFETY: None of these requests takes its argument for an address.
    Errno::result(unsafe { libc::ioctl(file.as_raw_fd(), request.into(), argument) })
}

/// Where a [`GpuBuffer`] is.
#[derive(Clone, Copy, Debug)]
pub enum Placement {
    /// In ordinary memory.
    System,
    /// In I/O memory, until an importer pins it.
    Migrating,
    /// In I/O memory for good.
    Vram,
    /// Where the kernel has no address for it.
    Unmappable,
}

/// A buffer of an exporter that has the habits of a GPU.
pub struct GpuBuffer {
    /// The buffer as a DMA-BUF. The mapping has no pages.
    pub dmabuf: Mapping,
    file: File,
}

impl GpuBuffer {
    /// Makes a buffer that begins with `bytes`.
    pub fn new(placement: Placement, bytes: &[u8]) -> Self {
        let file = open("/dev/peer-gpu");
        (&file).write_all(bytes).expect("fill the buffer");
        let fd = call(&file, EXPORT, placement as usize).expect("export");

        // SAFETY: The descriptor has just been opened for us, and nothing else knows of it.
        let dmabuf = Mapping::of_dmabuf(unsafe { OwnedFd::from_raw_fd(fd) }).expect("mmap");
        Self { dmabuf, file }
    }

    /// Copies out the first `len` bytes.
    pub fn read(&self, len: usize) -> Vec<u8> {
        let mut bytes = vec![0; len];
        (&self.file).read_exact(&mut bytes).expect("read");
        bytes
    }

    /// Moves the buffer and frees its old memory, or gives `EBUSY` if it is pinned.
    pub fn evict(&self) -> Result<()> {
        call(&self.file, EVICT, 0).map(drop)
    }

    /// The number of its attachments, pins and mappings in the kernel.
    pub fn users(&self) -> i32 {
        call(&self.file, USERS, 0).expect("count the users")
    }
}

/// Whether a pad operation of `subdev` on an unlocked state runs while another task has the lock.
pub fn unlocked_call_overtakes(subdev: &Subdev) -> Result<bool> {
    let fd = subdev.as_fd().as_raw_fd() as usize;
    call(&open("/dev/peer-unlocked"), OVERTAKES, fd).map(|answer| answer != 0)
}
