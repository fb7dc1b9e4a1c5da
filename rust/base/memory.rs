// SPDX-License-Identifier: GPL-2.0

//! The memory of applications: what they pay for, and what they can write at any time.

use crate::bindings;
use core::{marker::PhantomData, mem, ptr::NonNull};
use kernel::{alloc::Flags, prelude::*};

/// Like `GFP_KERNEL_ACCOUNT`, but at the limit of the caller's memory cgroup the allocation fails
/// quietly, and no task is killed.
// SAFETY: The only field of `Flags` is a `u32` of GFP flags. Having the size of that field, which
// `transmute` checks, it has its layout too.
pub const GFP_FOR_USER: Flags =
    unsafe { mem::transmute(bindings::GFP_KERNEL | bindings::ALLOCATE_FOR_USER) };

/// Bytes that can be copied out, and that may change meanwhile.
///
/// No reference to them is ever made, so a concurrent write garbles the copy and nothing else.
/// Unlike `kernel::io::SysMem` this cannot be written, so it can stand for a slice as well.
///
/// # Invariants
///
/// `length` bytes at `start` are mapped for reading, for `'a`.
#[derive(Clone, Copy)]
pub struct Shared<'a> {
    start: NonNull<u8>,
    length: usize,
    _memory: PhantomData<&'a [u8]>,
}

impl<'a> From<&'a [u8]> for Shared<'a> {
    #[inline]
    fn from(bytes: &'a [u8]) -> Self {
        // SAFETY: A slice can be read for its lifetime.
        unsafe { Self::new(NonNull::from(bytes).cast(), bytes.len()) }
    }
}

impl Shared<'_> {
    /// Describes memory that is not Rust's.
    ///
    /// # Safety
    ///
    /// `length` bytes at `start` must be mapped for reading, for the lifetime of the result.
    #[inline]
    pub unsafe fn new(start: NonNull<u8>, length: usize) -> Self {
        // INVARIANT: Guaranteed by the caller.
        Self {
            start,
            length,
            _memory: PhantomData,
        }
    }

    /// Returns the number of bytes.
    #[inline]
    pub fn len(self) -> usize {
        self.length
    }

    /// Returns whether there are no bytes.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.length == 0
    }

    /// Returns the first `length` bytes, and the rest. Gives `EINVAL` if there are fewer.
    #[inline]
    pub fn split_at(self, length: usize) -> Result<(Self, Self)> {
        let rest = self.length.checked_sub(length).ok_or(EINVAL)?;

        // SAFETY: Both parts lie within `self`.
        unsafe {
            Ok((
                Self::new(self.start, length),
                Self::new(self.start.add(length), rest),
            ))
        }
    }

    /// Fills `into` with the bytes from `offset` on. Gives `EINVAL` if there are too few.
    pub fn read(self, offset: usize, into: &mut [u8]) -> Result {
        let (part, _) = self.split_at(offset)?.1.split_at(into.len())?;

        // SAFETY: `into` is as long as `part`.
        unsafe { part.copy_to(NonNull::from(into).cast()) };
        Ok(())
    }

    /// Copies all the bytes to `target`, which may overlap them.
    ///
    /// # Safety
    ///
    /// `target` must be valid for writing [`Shared::len`] bytes.
    #[inline(never)] // The compiler would make it a `memcpy` wherever it can.
    pub unsafe fn copy_to(self, target: NonNull<u8>) {
        // The two overlap if an application queues one DMA-BUF at both ends. On x86, `memmove` also
        // uses the string instructions on more processors than `memcpy` does.
        //
        // SAFETY: The source can be read by the type invariant, and the target written.
        unsafe {
            bindings::memmove(
                target.as_ptr().cast(),
                self.start.as_ptr().cast(),
                self.length,
            )
        };
    }
}

/// Bytes that can be written, while an application may read or write them too.
///
/// # Invariants
///
/// The bytes are also mapped for writing, for `'a`.
pub struct SharedMut<'a>(Shared<'a>);

impl SharedMut<'_> {
    /// Describes memory that is not Rust's.
    ///
    /// # Safety
    ///
    /// `length` bytes at `start` must be mapped for reading and writing, for the lifetime of the
    /// result.
    pub unsafe fn new(start: NonNull<u8>, length: usize) -> Self {
        // INVARIANT: Guaranteed by the caller.
        // SAFETY: Likewise.
        Self(unsafe { Shared::new(start, length) })
    }

    /// Stores `bytes` at `offset`. Gives `EINVAL` if there is too little room.
    pub fn write(&mut self, offset: usize, bytes: &[u8]) -> Result {
        let (part, _) = self.0.split_at(offset)?.1.split_at(bytes.len())?;

        // SAFETY: `part` is writable by the type invariant, and as long as `bytes`.
        unsafe { Shared::from(bytes).copy_to(part.start) };
        Ok(())
    }
}
