// SPDX-License-Identifier: GPL-2.0

//! The C interface: that of the wrappers, and what Kbuild generates from `shims.c`.

#![allow(improper_ctypes, unreachable_pub)]

pub(crate) use media_base::bindings::*;

include!(env!("MEDIA_SIM_BINDINGS"));
