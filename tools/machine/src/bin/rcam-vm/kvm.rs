// SPDX-License-Identifier: GPL-2.0

//! Finds out whether KVM works.
//!
//! Under nested virtualisation `/dev/kvm` can open, and accept a machine, and then fail to run it.
//! Only a boot tells.

use std::fs::{self, File};
use std::time::Duration;
use std::{env, io};

use anyhow::{anyhow, Context, Result};
use clap::ValueEnum;
use rcam_machine::checkout::Checkout;
use rcam_machine::protocol::Job;
use rcam_machine::{Clock, Kernel};

use crate::options::Accelerator;
use crate::qemu::Machine;
use crate::session::{self, End};

/// A KVM that takes longer to boot is no faster than emulation.
const TRIAL_LIMIT: Duration = Duration::from_secs(20);

/// The accelerator that `RCAM_ACCEL` names, if that is set.
pub fn chosen_accelerator() -> Result<Option<Accelerator>> {
    let Some(name) = env::var_os("RCAM_ACCEL").filter(|name| !name.is_empty()) else {
        return Ok(None);
    };
    Accelerator::from_str(&name.to_string_lossy(), true)
        .map(Some)
        .map_err(|_| anyhow!("RCAM_ACCEL is {name:?}, but has to be kvm or tcg"))
}

/// The faster accelerator that works. The answer is kept until the host reboots.
pub fn best_accelerator(checkout: &Checkout, kernel: Kernel, images: &str) -> Result<Accelerator> {
    if File::options()
        .read(true)
        .write(true)
        .open("/dev/kvm")
        .is_err()
    {
        return Ok(Accelerator::Tcg);
    }
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id")?;
    let record = checkout.root().join("build/kvm");

    let recorded = fs::read_to_string(&record).unwrap_or_default();
    let works = match recorded.strip_prefix(&boot).map(str::parse) {
        Some(Ok(works)) => works,
        _ => {
            let works = boots(checkout, kernel, images)?;
            fs::write(&record, format!("{boot}{works}"))
                .with_context(|| format!("cannot write {}", record.display()))?;
            works
        }
    };
    Ok(if works {
        Accelerator::Kvm
    } else {
        Accelerator::Tcg
    })
}

fn boots(checkout: &Checkout, kernel: Kernel, images: &str) -> Result<bool> {
    let machine = Machine {
        checkout,
        kernel,
        images,
        accelerator: Accelerator::Kvm,
        clock: Clock::Free,
        add_ons: &[],
        append: &["kmemleak=off".into()],
        iommu: false,
        devices: &[],
    };
    let job = Job {
        command: vec!["true".into()],
        directory: "/".into(),
        ..Job::default()
    };
    let outcome = session::run(&machine, job, io::empty(), Some(TRIAL_LIMIT), None)?;
    let works = matches!(outcome.end, End::Exited(0));
    if !works {
        eprintln!("rcam: KVM does not work on this machine, so the guest is emulated");
    }
    Ok(works)
}
