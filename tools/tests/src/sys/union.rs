// SPDX-License-Identifier: GPL-2.0

//! Access to the members of C unions.
//!
//! The bindings hold each union as an array of integers, `bindgen_union_field`. Unlike a Rust
//! union, that is always initialised in full, so it is safe to read as any of its members.

use super::uapi::*;
use std::{mem, ptr};

/// A type that is nothing but its bytes.
///
/// # Safety
///
/// The type has no padding, and every bit pattern is a valid value of it.
pub unsafe trait Plain: Copy {}

macro_rules! plain {
    ($($type:ty),*) => {$(
        // SAFETY: Each type in the list below is an integer, or a C structure of integers that is
        // packed or has only 32-bit fields.
        unsafe impl Plain for $type {}
    )*};
}

plain! {
    u8, u32, u64,
    rcam_event_feed_reader, v4l2_captureparm, v4l2_event_frame_sync, v4l2_fract,
    v4l2_frmsize_discrete, v4l2_frmsize_stepwise, v4l2_pix_format, v4l2_pix_format_mplane
}

// SAFETY: An array adds neither padding nor invalid values to those of its elements.
unsafe impl<T: Plain, const N: usize> Plain for [T; N] {}

/// Reads the member of type `M` from a union's storage.
pub fn read<M: Plain, U: Plain>(storage: U) -> M {
    const { assert!(size_of::<M>() <= size_of::<U>()) };
    // SAFETY: `storage` is large enough, all its bytes are initialised, and any make a valid `M`.
    unsafe { mem::transmute_copy(&storage) }
}

/// Writes the member of type `M` to a union's storage.
pub fn write<M: Plain, U: Plain>(storage: &mut U, member: M) {
    const { assert!(size_of::<M>() <= size_of::<U>()) };
    // SAFETY: `storage` is large enough, all the bytes of `member` are initialised, and any leave
    // a valid `U`.
    unsafe { ptr::from_mut(storage).cast::<M>().write_unaligned(member) }
}
