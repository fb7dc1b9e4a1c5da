// SPDX-License-Identifier: GPL-2.0

//! Locks that are made in code which each driver compiles a copy of.
//!
//! All copies share the lock class, and lockdep wants a class to have its name at one address. A
//! literal, as `new_mutex!` uses, would be copied along with the code.

/// Returns a C string literal that stays in this crate's module.
macro_rules! name {
    ($name:literal) => {{
        #[inline(never)]
        fn name() -> &'static ::kernel::str::CStr {
            $name
        }
        name()
    }};
}

/// Makes the initialiser of a lock of the type `$lock`, with a class of its own.
macro_rules! new {
    ($lock:ident, $value:expr, $name:literal) => {
        $lock::new(
            $value,
            $crate::lock::name!($name),
            ::kernel::static_lock_class!(),
        )
    };
}

pub(crate) use {name, new};
