// SPDX-License-Identifier: GPL-2.0

//! Commits bugs on request, to prove that `tools/vm` notices them. Never load it elsewhere.

use core::hint::black_box;

use kernel::prelude::*;

module! {
    type: Faults,
    name: "rcam_faults",
    description: "Deliberate bugs for the tests of tools/vm",
    license: "GPL",
    params: {
        warn: bool {
            default: false,
            description: "Trigger a warning",
        },
        panic: bool {
            default: false,
            description: "Panic",
        },
        use_after_free: bool {
            default: false,
            description: "Read freed memory",
        },
        leak: bool {
            default: false,
            description: "Leak memory",
        },
    },
}

struct Faults;

impl kernel::Module for Faults {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        kernel::warn_on!(module_parameters::warn.value());

        if module_parameters::panic.value() {
            panic!("as requested");
        }
        if module_parameters::use_after_free.value() {
            let value = KBox::new(1_u64, GFP_KERNEL)?;
            let dangling = black_box(&raw const *value);
            drop(value);
            // SAFETY: It is not safe. This is the bug that KASAN is to report.
            black_box(unsafe { dangling.read_volatile() });
        }
        if module_parameters::leak.value() {
            // Several, since a stale pointer on some stack can hide one from kmemleak.
            for _ in 0..16 {
                black_box(KBox::into_raw(KBox::new([1_u8; 100], GFP_KERNEL)?));
            }
        }
        Ok(Self)
    }
}
