// SPDX-License-Identifier: GPL-2.0

//! Memory that is shared with a driver.

use super::{ioctl, uapi::*};
use nix::{
    sys::mman::{self, MapFlags, ProtFlags},
    unistd::{self, Whence},
    Result,
};
use std::{
    ffi::c_void,
    num::NonZeroUsize,
    os::fd::{AsFd, BorrowedFd, OwnedFd},
    ptr::NonNull,
};

const READ_WRITE: ProtFlags = ProtFlags::PROT_READ.union(ProtFlags::PROT_WRITE);

/// A memory mapping.
///
/// A driver may write to it at any time, so it is only ever copied and never lent as a slice.
///
/// # Invariants
///
/// `start` is the start of `len` readable and writable bytes, which this value alone unmaps.
pub struct Mapping {
    start: NonNull<c_void>,
    len: usize,
    dmabuf: Option<OwnedFd>,
}

// SAFETY: A mapping belongs to the process, not to the thread that made it.
unsafe impl Send for Mapping {}

impl Mapping {
    /// Maps `len` bytes of a device node from `offset` on.
    pub fn of_file(file: BorrowedFd<'_>, offset: u32, len: usize) -> Result<Self> {
        let flags = MapFlags::MAP_SHARED;
        Self::new(len, |len| {
            // SAFETY: The kernel chooses the address, so no existing mapping is replaced.
            unsafe { mman::mmap(None, len, READ_WRITE, flags, file, offset.into()) }
        })
    }

    /// Maps a whole DMABUF, and keeps it open.
    pub fn of_dmabuf(dmabuf: OwnedFd) -> Result<Self> {
        let len = unistd::lseek(&dmabuf, 0, Whence::SeekEnd)?;
        let mut mapping = Self::of_file(dmabuf.as_fd(), 0, len as usize)?;
        mapping.dmabuf = Some(dmabuf);
        Ok(mapping)
    }

    /// Maps `len` bytes of fresh memory, with `flags` besides `MAP_PRIVATE`.
    pub fn anonymous(len: usize, flags: MapFlags) -> Result<Self> {
        let flags = flags | MapFlags::MAP_PRIVATE;
        Self::new(len, |len| {
            // SAFETY: The address is null, where nothing is mapped, so even `MAP_FIXED` would
            // replace no existing mapping.
            unsafe { mman::mmap_anonymous(None, len, READ_WRITE, flags) }
        })
    }

    fn new(len: usize, map: impl FnOnce(NonZeroUsize) -> Result<NonNull<c_void>>) -> Result<Self> {
        let start = map(NonZeroUsize::new(len).expect("a mapping cannot be empty"))?;
        Ok(Self {
            start,
            len,
            dmabuf: None,
        })
    }

    pub(super) fn as_ptr(&self) -> *mut u8 {
        self.start.as_ptr().cast()
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn dmabuf(&self) -> Option<&OwnedFd> {
        self.dmabuf.as_ref()
    }

    /// Tells the exporter of a DMABUF that an access by the CPU begins, and that it ends.
    #[track_caller]
    pub fn sync(&self) {
        let dmabuf = self.dmabuf().expect("the mapping of a DMABUF").as_fd();
        for phase in [DMA_BUF_SYNC_START, DMA_BUF_SYNC_END] {
            let flags = (phase | DMA_BUF_SYNC_RW).into();
            ioctl::call(dmabuf, DMA_BUF_IOCTL_SYNC, &mut dma_buf_sync { flags }).expect("sync");
        }
    }

    /// Copies out the first `len` bytes.
    pub fn read(&self, len: usize) -> Vec<u8> {
        assert!(len <= self.len, "{len} bytes of a buffer of {}", self.len);
        let mut bytes = vec![0; len];
        // SAFETY: Both areas hold `len` bytes, and a new vector cannot overlap the mapping.
        unsafe {
            self.as_ptr()
                .copy_to_nonoverlapping(bytes.as_mut_ptr(), len)
        };
        bytes
    }

    /// Copies `bytes` to the start.
    pub fn write(&self, bytes: &[u8]) {
        let len = bytes.len();
        assert!(len <= self.len, "{len} bytes for a buffer of {}", self.len);
        // SAFETY: Both areas hold `len` bytes. No reference to the mapping exists, so `bytes` is
        // not in it.
        unsafe { self.as_ptr().copy_from_nonoverlapping(bytes.as_ptr(), len) }
    }

    fn word(&self, offset: usize) -> *mut u32 {
        assert!(offset % 4 == 0 && offset / 4 < self.len / 4);
        self.as_ptr().wrapping_add(offset).cast()
    }

    /// Reads the word at `offset`, in one access.
    pub fn read_word(&self, offset: usize) -> u32 {
        // SAFETY: `word` has checked that the pointer is aligned and within the mapping.
        unsafe { self.word(offset).read_volatile() }
    }

    /// Writes the word at `offset`, in one access.
    pub fn write_word(&self, offset: usize, value: u32) {
        // SAFETY: `word` has checked that the pointer is aligned and within the mapping, to which
        // no reference exists.
        unsafe { self.word(offset).write_volatile(value) }
    }

    /// Sets every byte to `value`.
    pub fn fill(&mut self, value: u8) {
        // SAFETY: The bytes are writable by the type's invariant, and no reference to them exists.
        unsafe { self.as_ptr().write_bytes(value, self.len) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: The mapping is ours by the type's invariant, and no reference to it exists. A
        // driver that still uses the pages has pinned them.
        unsafe { mman::munmap(self.start, self.len) }.expect("munmap");
    }
}
