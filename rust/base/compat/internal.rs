// SPDX-License-Identifier: GPL-2.0

//! The differences that drivers do not see.

use crate::bindings::{self, dma_data_direction, hrtimer_restart};

/// Names values of a C enum, which bindgen makes either a structure or a plain integer.
macro_rules! enumerators {
    ($probe:literal, $type:ident { $($name:ident),* }) => {$(
        #[cfg(kernel_has = $probe)]
        pub const $name: $type = $type::$name;
        #[cfg(not(kernel_has = $probe))]
        pub const $name: $type = kernel::macros::paste!(bindings::[<$type _ $name>]);
    )*};
}

enumerators! {
    "dma_direction_type",
    dma_data_direction { DMA_BIDIRECTIONAL, DMA_FROM_DEVICE, DMA_TO_DEVICE }
}
enumerators! { "hrtimer_restart_type", hrtimer_restart { HRTIMER_NORESTART } }

/// Returns whether `dmaengine_prep_slave_sg` has an operation of `provider` to call.
///
/// # Safety
///
/// `provider` must be registered.
#[inline]
pub unsafe fn has_prep_slave_sg(provider: *const bindings::dma_device) -> bool {
    #[cfg(kernel_has = "device_prep_config_sg")]
    // SAFETY: The operations of a registered provider do not change.
    if unsafe { (*provider).device_prep_config_sg }.is_some() {
        return true;
    }

    // SAFETY: The operations of a registered provider do not change.
    unsafe { (*provider).device_prep_slave_sg }.is_some()
}

/// Gives the `owner` for a constant table of operations that are made for `$driver`, which
/// implements a `#[vtable]` trait. Read it back with `owner_of`.
#[cfg(kernel_has = "owner_module")]
#[doc(hidden)]
#[macro_export]
macro_rules! compat_owner {
    ($driver:ident) => {
        ::kernel::module::this_module::<$driver::OwnerModule>().as_ptr()
    };
}

// The table is generic, so it is compiled into the driver's module, along with its operations.
// There the linker takes `__this_module` to mean that module.
#[cfg(all(not(kernel_has = "owner_module"), MODULE))]
#[doc(hidden)]
#[macro_export]
macro_rules! compat_owner {
    ($driver:ident) => {
        &raw mut ::kernel::bindings::__this_module
    };
}

// The driver may be built in too, and then there is no such symbol.
#[cfg(all(not(kernel_has = "owner_module"), not(MODULE)))]
#[doc(hidden)]
#[macro_export]
macro_rules! compat_owner {
    ($driver:ident) => {
        ::core::ptr::null_mut()
    };
}

/// Returns the module that has the code of `operations`, or `NULL` if that is built in.
#[inline]
pub fn owner_of(operations: &'static bindings::v4l2_file_operations) -> *mut bindings::module {
    #[cfg(all(not(kernel_has = "owner_module"), not(MODULE)))]
    // SAFETY: The address is only compared with those of the modules.
    return unsafe { bindings::module_at(core::ptr::from_ref(operations).cast()) };

    #[cfg(any(kernel_has = "owner_module", MODULE))]
    operations.owner
}

pub use compat_owner as owner;
