// SPDX-License-Identifier: GPL-2.0

//! What the programs behind `tools/vm` and `tools/pi` share.
//!
//! `rcam-vm` runs on the host and starts QEMU. `rcam-init` is the guest's first process. They talk
//! over one virtio-serial port, in the language of [`protocol`]. `rcam-pi` runs the emulated
//! Raspberry Pi, which has no such port.

pub mod checkout;
pub mod layers;
pub mod protocol;
pub mod report;
pub mod series;
pub mod status;
pub mod timers;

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

/// What a guest's time follows.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Clock {
    /// The host's clock
    Free,
    /// The instructions that the guest executes, however busy the host is
    Steady,
}

impl Clock {
    /// The word for it on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Free => "free",
            Self::Steady => "steady",
        }
    }

    /// The options that give QEMU this clock.
    pub fn qemu_options(self) -> &'static [&'static str] {
        match self {
            Self::Free => &[],
            // An instruction takes a nanosecond, and idle time is skipped.
            Self::Steady => &["-icount", "shift=0,sleep=off"],
        }
    }
}
