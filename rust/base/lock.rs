// SPDX-License-Identifier: GPL-2.0

//! Locks that are made in code which each driver compiles a copy of.
//!
//! All copies share the lock class, and lockdep wants a class to have its name at one address. A
//! literal, as `new_mutex!` uses, would be copied along with the code.

/// Returns a C string literal that stays in the module of the crate that names it.
#[doc(hidden)]
#[macro_export]
macro_rules! lock_name {
    ($name:literal) => {{
        #[inline(never)]
        fn name() -> &'static ::kernel::str::CStr {
            $name
        }
        name()
    }};
}

/// Makes the initialiser of a lock of the type `$lock`, with a class of its own.
#[doc(hidden)]
#[macro_export]
macro_rules! new_lock {
    ($lock:ident, $value:expr, $name:literal) => {
        $lock::new(
            $value,
            $crate::lock::name!($name),
            ::kernel::static_lock_class!(),
        )
    };
}

pub use {lock_name as name, new_lock as new};
