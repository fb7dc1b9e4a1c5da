// SPDX-License-Identifier: GPL-2.0

//! What the two halves of `tools/vm` share.
//!
//! `rcam-vm` runs on the host and starts QEMU. `rcam-init` is the guest's first process. They talk
//! over one virtio-serial port, in the language of [`protocol`].

pub mod checkout;
pub mod protocol;

/// The kernels that `tools/env/kernel` sets up.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Kernel {
    /// Debian's own
    Stock,
    /// With KASAN, lockdep, kmemleak, UBSAN and DMA API checks
    Debug,
}

impl Kernel {
    /// The name that the scripts know it by.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stock => "stock",
            Self::Debug => "debug",
        }
    }
}
