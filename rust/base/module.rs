// SPDX-License-Identifier: GPL-2.0

//! Module information that the kernel's `module!` cannot express.

/// Adds the text that its arguments make up to what `modinfo` shows.
#[doc(hidden)]
#[macro_export]
macro_rules! module_info {
    ($($part:expr),*) => {
        const _: () = {
            const INFO: &str = ::core::concat!($($part,)* "\0");

            #[link_section = ".modinfo"]
            #[used(compiler)]
            static BYTES: [u8; INFO.len()] = match INFO.as_bytes().first_chunk() {
                Some(bytes) => *bytes,
                None => [0; INFO.len()],
            };
        };
    };
}

/// Makes `modprobe` load another module first, as `MODULE_SOFTDEP("pre: ...")` does.
#[macro_export]
macro_rules! soft_dependency {
    ($module:literal) => {
        #[cfg(MODULE)]
        $crate::module_info!("softdep=pre: ", $module);
    };
}
