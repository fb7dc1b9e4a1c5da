// SPDX-License-Identifier: GPL-2.0

//! Module parameters that the kernel's `module!` cannot express: text, and switches that may be
//! given without a value.
//!
//! C header: `include/linux/moduleparam.h`

use crate::bindings;
use core::ptr;
use kernel::{module_param::KernelParam, prelude::*, types::Opaque};

/// The value of a parameter that [`parameters!`](crate::parameters) has declared.
///
/// # Invariants
///
/// The value is initialised. Only the kernel's parser writes it, before the module's `init`: the
/// parameter has no file in sysfs.
#[repr(transparent)]
pub struct Parameter<T>(Opaque<T>);

// SAFETY: By the type invariant, the value is constant once the module's code runs.
unsafe impl<T> Sync for Parameter<T> {}

/// A `bool`, which is off by default. Its name alone switches it on.
pub type Switch = Parameter<bool>;

/// A string of up to 1024 bytes.
pub type Text = Parameter<*const c_char>;

impl Switch {
    #[doc(hidden)]
    pub const OPERATIONS: *const bindings::kernel_param_ops = &raw const bindings::param_ops_bool;

    #[doc(hidden)]
    pub const fn unset() -> Self {
        Self(Opaque::new(false))
    }

    /// Returns whether the switch is on.
    pub fn value(&self) -> bool {
        // SAFETY: By the type invariant.
        unsafe { *self.0.get() }
    }
}

impl Text {
    #[doc(hidden)]
    pub const OPERATIONS: *const bindings::kernel_param_ops = &raw const bindings::param_ops_charp;

    #[doc(hidden)]
    pub const fn unset() -> Self {
        Self(Opaque::new(ptr::null()))
    }

    /// Returns the text, if one was given.
    pub fn value(&self) -> Option<&CStr> {
        // SAFETY: By the type invariant. The kernel frees the string with the module of `self`.
        unsafe {
            let text = *self.0.get();
            (!text.is_null()).then(|| CStr::from_char_ptr(text))
        }
    }
}

impl<T> Parameter<T> {
    /// Makes the entry for the section `__param`. `name` ends in `NUL`.
    #[doc(hidden)]
    pub const fn entry(
        &'static self,
        name: &'static str,
        module: *mut bindings::module,
        ops: *const bindings::kernel_param_ops,
    ) -> KernelParam {
        KernelParam::new(bindings::kernel_param {
            name: name.as_ptr().cast(),
            mod_: module,
            ops,
            perm: 0,
            level: -1,
            flags: 0,
            __bindgen_anon_1: bindings::kernel_param__bindgen_ty_1 {
                arg: self.0.get().cast(),
            },
        })
    }
}

/// Declares parameters of the module `$module`, each as a static [`Switch`] or [`Text`].
///
/// # Examples
///
/// ```
/// media::parameters! {
///     module: "lamp",
///     lit: Switch = "Switch the lamp on",
///     colour: Text = "The colour of the light",
/// }
///
/// fn is_red() -> bool {
///     lit.value() && colour.value() == Some(c"red")
/// }
/// ```
#[macro_export]
macro_rules! parameters {
    (module: $module:literal, $($name:ident: $kind:ident = $description:literal,)*) => {$(
        #[doc = $description]
        #[allow(non_upper_case_globals)]
        pub(crate) static $name: $crate::parameter::$kind = $crate::parameter::$kind::unset();

        const _: () = {
            #[cfg(MODULE)]
            $crate::parameters!(
                @entry "",
                &raw mut ::kernel::bindings::__this_module, $name, $kind, $description
            );
            #[cfg(not(MODULE))]
            $crate::parameters!(
                @entry ::core::concat!($module, "."),
                ::core::ptr::null_mut(), $name, $kind, $description
            );
        };
    )*};
    (@entry $prefix:expr, $owner:expr, $name:ident, $kind:ident, $description:literal) => {
        #[link_section = "__param"]
        #[used(compiler)]
        static ENTRY: ::kernel::module_param::KernelParam = $name.entry(
            ::core::concat!($prefix, ::core::stringify!($name), "\0"),
            $owner,
            $crate::parameter::$kind::OPERATIONS,
        );
        $crate::module_info!($prefix, "parm=", ::core::stringify!($name), ":", $description);
        $crate::module_info!(
            $prefix, "parmtype=", ::core::stringify!($name), ":", $crate::parameters!(@type $kind)
        );
    };
    (@type Switch) => { "bool" };
    (@type Text) => { "charp" };
}
