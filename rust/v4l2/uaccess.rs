// SPDX-License-Identifier: GPL-2.0

//! Letting the C core copy to and from user memory while it holds a lock.
//!
//! An application can make a page fault last for ever, through FUSE or userfaultfd. Unbinding would
//! wait for that lock, while it holds locks of the driver core and of the async core that every
//! other probe needs. So such a call runs with page faults disabled. If it fails for that reason,
//! the memory is faulted in with no lock held, and the call is made again.

use crate::bindings;
use kernel::{prelude::*, uaccess::UserPtr};

/// Pages can go again before the next attempt. After this many, the memory counts as bad.
const MAX_ATTEMPTS: u32 = 8;

/// Runs `call` with page faults disabled. After `EFAULT`, runs `fault_in` and tries again.
///
/// `call` takes the locks, and may sleep. A failed copy must leave it able to be repeated.
pub(crate) fn without_faults(
    mut call: impl FnMut() -> Result<usize>,
    mut fault_in: impl FnMut(),
) -> Result<usize> {
    for _ in 0..MAX_ATTEMPTS {
        // SAFETY: The two only change a count of the current task, and are balanced.
        let result = unsafe {
            bindings::pagefault_disable();
            let result = call();
            bindings::pagefault_enable();
            result
        };
        if result != Err(EFAULT) {
            return result;
        }
        fault_in();
    }
    Err(EFAULT)
}

/// Makes user memory present and writable, up to the first bad page. Its contents do not change.
pub(crate) fn fault_in_writeable(start: UserPtr, length: usize) {
    // SAFETY: The function looks each address up in the current task's mappings. System calls, the
    // only callers, have those.
    unsafe { bindings::fault_in_safe_writeable(start.as_const_ptr().cast(), length) };
}

/// Makes user memory present, up to the first bad page.
pub(crate) fn fault_in_readable(start: UserPtr, length: usize) {
    // SAFETY: The function checks that the range is user memory.
    unsafe { bindings::fault_in_readable(start.as_const_ptr().cast(), length) };
}
