// SPDX-License-Identifier: GPL-2.0

//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::PossibleValuesParser;
use clap::{Parser, ValueEnum};
use rcam_machine::{series, Clock, Kernel};

const DEFAULT_TIMEOUT: u32 = 600;

const EXIT_STATUS: &str = "\
The exit status is COMMAND's, or:
  123  the kernel reported a bug or a leak
  124  the time limit ran out
  125  the machine could not be set up, or stopped early";

/// Runs COMMAND, or a shell, as root in a virtual machine that has rcam's modules.
#[derive(Parser)]
#[command(name = "tools/vm", bin_name = "tools/vm", after_help = EXIT_STATUS)]
pub struct Options {
    /// The kernel to boot
    #[arg(long, value_enum, default_value_t = Kernel::Stock)]
    pub kernel: Kernel,

    /// The series of Linux [default: the newest that the Debian archive has]
    #[arg(long, value_parser = PossibleValuesParser::new(series::supported()))]
    pub series: Option<String>,

    /// Make DIR writable at the same path inside (repeatable)
    #[arg(long = "share", value_name = "DIR")]
    pub shares: Vec<PathBuf>,

    /// Add the packages that tools/env/add-ons/NAME lists (repeatable)
    #[arg(long = "add-on", value_name = "NAME")]
    pub add_ons: Vec<String>,

    /// Add Python, and the packages that a pip requirements file lists
    #[arg(long, value_name = "FILE")]
    pub pip: Option<PathBuf>,

    /// The time limit, 0 for none [default: 600, none for a shell on a terminal]
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<u32>,

    /// Add to the kernel's command line (repeatable)
    #[arg(long, value_name = "PARAMETERS")]
    pub append: Vec<String>,

    /// Give the machine an IOMMU, which the stock kernel uses
    #[arg(long)]
    pub iommu: bool,

    /// Add one of QEMU's devices, such as edu (repeatable)
    #[arg(long = "device", value_name = "DEVICE")]
    pub devices: Vec<String>,

    /// Save the kernel's log
    #[arg(long, value_name = "FILE")]
    pub log: Option<PathBuf>,

    /// How to run the guest's code [default: $RCAM_ACCEL, or else kvm if it works]
    #[arg(long, value_enum)]
    pub accel: Option<Accelerator>,

    /// What the guest's time follows
    #[arg(long, value_enum, default_value_t = Clock::Free)]
    pub clock: Clock,

    /// Boot with the modules and rcamctl as they were last built
    #[arg(long)]
    pub no_build: bool,

    /// The program to run, and its arguments
    #[arg(last = true)]
    pub command: Vec<OsString>,
}

impl Options {
    /// How long the machine may run.
    pub fn time_limit(&self, interactive: bool) -> Option<Duration> {
        let default = if interactive { 0 } else { DEFAULT_TIMEOUT };
        let seconds = self.timeout.unwrap_or(default);
        (seconds > 0).then(|| Duration::from_secs(seconds.into()))
    }
}

/// Whether the host's processor runs the guest, or QEMU emulates one.
#[derive(Clone, Copy, ValueEnum)]
pub enum Accelerator {
    Kvm,
    Tcg,
}
