// SPDX-License-Identifier: GPL-2.0

//! Module information that the kernel's `module!` cannot express.

/// Makes `modprobe` load another module first, as `MODULE_SOFTDEP("pre: ...")` does.
#[macro_export]
macro_rules! soft_dependency {
    ($module:literal) => {
        #[cfg(MODULE)]
        const _: () = {
            const ENTRY: &str = ::core::concat!("softdep=pre: ", $module, "\0");

            #[link_section = ".modinfo"]
            #[used(compiler)]
            static SOFTDEP: [u8; ENTRY.len()] = match ENTRY.as_bytes().first_chunk() {
                Some(bytes) => *bytes,
                None => [0; ENTRY.len()],
            };
        };
    };
}
