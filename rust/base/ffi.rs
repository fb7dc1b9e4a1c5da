// SPDX-License-Identifier: GPL-2.0

//! Small bridges between the `kernel` crate's types and C.

use crate::bindings;
use core::{iter, mem::ManuallyDrop, ptr};
use kernel::{
    device::{Device, DeviceContext},
    prelude::*,
    sync::{Mutex, MutexGuard},
};

/// Returns the `struct device` of `dev`.
pub fn raw_device<Ctx: DeviceContext>(dev: &Device<Ctx>) -> *mut bindings::device {
    // `Device` is a transparent wrapper around `Opaque<bindings::device>`.
    ptr::from_ref(dev).cast_mut().cast()
}

/// Returns the `struct mutex` of `mutex`, so that the C core can take it on our behalf.
pub fn raw_mutex<T>(mutex: &Mutex<T>) -> *mut bindings::mutex {
    // `Lock` is `repr(C)`, and the C lock is its first field.
    ptr::from_ref(mutex).cast_mut().cast()
}

/// Locks `mutex`, or gives `ERESTARTSYS` if a signal comes first.
pub fn lock_interruptible<T>(mutex: &Mutex<T>) -> Result<MutexGuard<'_, T>> {
    // SAFETY: The mutex is initialised, and the guard is made only once it is ours.
    unsafe {
        match bindings::mutex_lock_interruptible(raw_mutex(mutex)) {
            0 => Ok(MutexGuard::new(mutex, ())),
            _ => Err(ERESTARTSYS),
        }
    }
}

/// Runs `f` on the contents of a mutex that the C core has locked.
///
/// # Safety
///
/// The current task must hold `mutex`, and no reference to its contents may be live.
pub unsafe fn with_held<T: Unpin, R>(mutex: &Mutex<T>, f: impl FnOnce(&mut T) -> R) -> R {
    // SAFETY: The caller holds the lock. The guard is not dropped, so it stays held.
    let mut guard = ManuallyDrop::new(unsafe { MutexGuard::new(mutex, ()) });
    f(&mut guard)
}

/// Like [`with_held`], but takes the value out meanwhile. Returns `None` if there is no value.
///
/// If `f` makes the C core call back, the nested call finds nothing, and makes no second `&mut`.
///
/// # Safety
///
/// As for [`with_held`].
pub unsafe fn with_taken<T: Unpin, R>(
    mutex: &Mutex<Option<T>>,
    f: impl FnOnce(&mut T) -> R,
) -> Option<R> {
    // SAFETY: Guaranteed by the caller.
    let mut value = unsafe { with_held(mutex, Option::take) }?;
    let result = f(&mut value);

    // SAFETY: As above.
    unsafe { with_held(mutex, |slot| *slot = Some(value)) };
    Some(result)
}

/// Lists the entries of a list. One that is still all zeros has none.
///
/// # Safety
///
/// The list must not change while the result is in use.
pub unsafe fn list_entries(
    head: *mut bindings::list_head,
) -> impl Iterator<Item = *mut bindings::list_head> {
    let next = move |entry: &*mut bindings::list_head| {
        // SAFETY: `entry` is the head, or on its list.
        Some(unsafe { (**entry).next }).filter(|&next| !next.is_null() && next != head)
    };
    iter::successors(next(&head), next)
}

/// Stores as much of `text` as fits in a C character array, and terminates it.
pub fn copy_text(field: &mut [u8], text: &[u8]) {
    field.fill(0);
    let room = field.len().saturating_sub(1);
    for (to, from) in field.iter_mut().zip(text).take(room) {
        *to = *from;
    }
}

/// Turns the result of a callback into the `int` that C expects.
#[inline]
pub fn to_errno(result: Result) -> c_int {
    result.map_or_else(Error::to_errno, |()| 0)
}

/// Returns a table of operations in which every entry is `NULL`.
///
/// # Safety
///
/// All zeroes must be a valid `T`, as it is for a C structure of pointers.
pub const unsafe fn empty_table<T>() -> T {
    // SAFETY: Guaranteed by the caller.
    unsafe { core::mem::zeroed() }
}
