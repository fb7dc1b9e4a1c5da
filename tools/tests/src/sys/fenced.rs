// SPDX-License-Identifier: GPL-2.0

//! Memory that ends in a fence, at which the kernel stops with `EFAULT`.

use nix::sys::mman::{self, MapFlags, ProtFlags};
use std::{ffi::c_void, ptr::NonNull};

/// Like a `Mapping`, this is only ever copied, so the kernel may write to it at any time.
///
/// # Invariants
///
/// `start` is the start of `open` readable and writable bytes, and then of `fence` that are
/// neither. This value alone unmaps them.
pub(super) struct Fenced {
    start: NonNull<c_void>,
    open: usize,
    fence: usize,
}

impl Fenced {
    /// Both lengths are whole pages.
    pub(super) fn new(open: usize, fence: usize, flags: MapFlags) -> Self {
        let len = (open + fence).try_into().expect("some pages");
        let flags = flags | MapFlags::MAP_PRIVATE;
        let read_write = ProtFlags::PROT_READ | ProtFlags::PROT_WRITE;

        // SAFETY: The address is null, where nothing is mapped, so no existing mapping is
        // replaced. The pages whose protection changes are the new ones.
        let start = unsafe {
            let start = mman::mmap_anonymous(None, len, ProtFlags::PROT_NONE, flags).expect("mmap");
            mman::mprotect(start, open, read_write).expect("mprotect");
            start
        };
        Self { start, open, fence }
    }

    /// The address of the byte at `offset`, which may be in the fence.
    pub(super) fn at(&self, offset: usize) -> *mut u8 {
        assert!(offset < self.open + self.fence);
        self.start.as_ptr().cast::<u8>().wrapping_add(offset)
    }

    /// The address of the last `len` bytes before the fence.
    fn tail(&self, len: usize) -> *mut u8 {
        self.at(self.open.checked_sub(len).expect("room before the fence"))
    }

    /// Copies `bytes` so that they end at the fence, and returns their address.
    pub(super) fn put(&self, bytes: &[u8]) -> *mut u8 {
        let tail = self.tail(bytes.len());
        // SAFETY: `tail` has that many writable bytes. No reference to them exists, so `bytes` is
        // elsewhere.
        unsafe { tail.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
        tail
    }

    /// Copies back what [`Self::put`] has copied.
    pub(super) fn get(&self, bytes: &mut [u8]) {
        let tail = self.tail(bytes.len());
        // SAFETY: `tail` has that many readable bytes. No reference to them exists, so `bytes` is
        // elsewhere.
        unsafe { tail.copy_to_nonoverlapping(bytes.as_mut_ptr(), bytes.len()) }
    }
}

impl Drop for Fenced {
    fn drop(&mut self) {
        // SAFETY: The pages are ours by the type's invariant, and no reference to them exists. A
        // driver that still uses some has pinned them.
        unsafe { mman::munmap(self.start, self.open + self.fence) }.expect("munmap");
    }
}
