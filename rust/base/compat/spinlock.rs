// SPDX-License-Identifier: GPL-2.0

//! `SpinLockIrq` for a kernel that has only the spinlock which leaves interrupts alone.

use crate::bindings;
use kernel::{
    prelude::*,
    sync::lock::{spinlock::SpinLockBackend, Backend, Lock},
};

/// A spinlock that may be shared with interrupt handlers.
///
/// Interrupts stay off until the last such lock that a processor holds is released, in any order.
pub type SpinLockIrq<T> = Lock<T, IrqBackend>;

/// Makes the initialiser of a [`SpinLockIrq`], with a lock class of its own.
#[doc(hidden)]
#[macro_export]
macro_rules! compat_new_spinlock_irq {
    ($value:expr $(, $name:literal)? $(,)?) => {
        $crate::compat::SpinLockIrq::new(
            $value,
            ::kernel::optional_name!($($name)?),
            ::kernel::static_lock_class!(),
        )
    };
}

/// How a [`SpinLockIrq`] is taken and released.
pub struct IrqBackend;

// SAFETY: Whatever else the shims do, they take and release the `spinlock_t`, which admits one
// holder. `relock` is the default, and so calls `lock`.
unsafe impl Backend for IrqBackend {
    type State = bindings::spinlock_t;
    type GuardState = ();

    #[inline]
    unsafe fn init(
        lock: *mut Self::State,
        name: *const c_char,
        key: *mut bindings::lock_class_key,
    ) {
        // SAFETY: That backend has the same state, and asks the same of its caller.
        unsafe { SpinLockBackend::init(lock, name, key) }
    }

    #[inline]
    unsafe fn lock(lock: *mut Self::State) {
        // SAFETY: The caller has initialised the lock.
        unsafe { bindings::spin_lock_counted(lock) }
    }

    #[inline]
    unsafe fn try_lock(lock: *mut Self::State) -> Option<()> {
        // SAFETY: The caller has initialised the lock.
        unsafe { bindings::spin_trylock_counted(lock) }.then_some(())
    }

    #[inline]
    unsafe fn unlock(lock: *mut Self::State, _state: &()) {
        // SAFETY: The caller holds the lock, from one of the two functions above.
        unsafe { bindings::spin_unlock_counted(lock) }
    }

    #[inline]
    unsafe fn assert_is_held(lock: *mut Self::State) {
        // SAFETY: That backend has the same state, and asks the same of its caller.
        unsafe { SpinLockBackend::assert_is_held(lock) }
    }
}
