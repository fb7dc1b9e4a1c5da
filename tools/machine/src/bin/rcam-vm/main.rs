// SPDX-License-Identifier: GPL-2.0

//! The host's half of `tools/vm`. The manual is `Documentation/dev-tools/rcam-vm.rst`.

mod kvm;
mod options;
mod qemu;
mod session;
mod shares;
mod terminal;

use std::env;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::{ExitCode, Stdio};

use anyhow::{ensure, Context, Result};
use rcam_machine::checkout::Checkout;
use rcam_machine::protocol::Job;
use rcam_machine::status::{self, fail, FAILED, KERNEL_BUG, TIMED_OUT};
use rcam_machine::{layers, report, Clock};

use options::{Accelerator, Options};
use qemu::Machine;
use session::{End, Outcome};

/// As if by SIGPIPE.
const BROKEN_PIPE: u8 = 141;

/// The statuses of a command that cannot be run, and of one that is not found.
const NOT_STARTED: [u8; 2] = [126, 127];

/// The host's variables that the command sees.
const VARIABLES: &[&str] = &["CI", "RCAM_SEED", "RUST_BACKTRACE", "TERM"];

fn main() -> ExitCode {
    status::of(run)
}

fn run(options: &Options) -> Result<u8> {
    // Whatever can be wrong with the arguments comes before the slow steps.
    let mut checkout = Checkout::locate()?;
    if let Some(series) = &options.series {
        checkout = checkout.on_series(series);
    }
    let job = job(&checkout, options)?;
    ensure!(
        !matches!(
            (options.clock, options.accel),
            (Clock::Steady, Some(Accelerator::Kvm))
        ),
        "--clock steady cannot go with --accel kvm, since only emulation counts instructions"
    );
    let accelerator = options.accel.or(kvm::chosen_accelerator()?);
    let unshared = shares::missing_for(&checkout, &job);
    let log = options.log.as_deref().map(create).transpose()?;
    let requirements = options.pip.as_deref().map(open).transpose()?;

    let mut add_ons = Vec::new();
    for name in &options.add_ons {
        add_ons.extend(layers::add_on(&checkout, name)?);
    }
    if let Some(requirements) = requirements {
        add_ons.extend(layers::pip(&checkout, requirements)?);
    }
    let images = build(&checkout, options)?;
    let machine = Machine {
        checkout: &checkout,
        kernel: options.kernel,
        images: &images,
        accelerator: match (options.clock, accelerator) {
            (Clock::Steady, _) => Accelerator::Tcg,
            (Clock::Free, Some(accelerator)) => accelerator,
            (Clock::Free, None) => kvm::best_accelerator(&checkout, options.kernel, &images)?,
        },
        clock: options.clock,
        add_ons: &add_ons,
        append: &options.append,
        iommu: options.iommu,
        devices: &options.devices,
    };

    let raw = job.terminal.map(|_| terminal::Raw::enable()).transpose()?;
    let outcome = session::run(
        &machine,
        job,
        io::stdin(),
        options.time_limit(raw.is_some()),
        log,
    )?;
    drop(raw);

    let status = judge(&outcome);
    if let Some(directory) = unshared.filter(|_| NOT_STARTED.contains(&status)) {
        eprintln!(
            "rcam: remedy: the guest does not see that file of the host; add --share {}",
            directory.display()
        );
    }
    Ok(status)
}

fn job(checkout: &Checkout, options: &Options) -> Result<Job> {
    let shares = shares::resolve(&options.shares)?;
    let (command, terminal) = match &options.command[..] {
        [] => (vec!["bash".into()], terminal::window()),
        command => (command.to_vec(), None),
    };
    Ok(Job {
        command,
        environment: env::vars_os()
            .filter(|(name, _)| VARIABLES.iter().any(|variable| name == variable))
            .collect(),
        directory: shares::working_directory(checkout, &shares),
        shares,
        terminal,
    })
}

fn create(path: &Path) -> Result<File> {
    File::create(path).with_context(|| format!("cannot create {}", path.display()))
}

fn open(path: &Path) -> Result<File> {
    let context = || format!("cannot read {}", path.display());
    ensure!(!path.is_dir(), "{}: it is a directory", context());
    File::open(path).with_context(context)
}

/// Brings the kernel, the modules, rcamctl and the initramfs up to date.
///
/// Returns the directory, in the Debian tree, that has the files to boot.
fn build(checkout: &Checkout, options: &Options) -> Result<String> {
    let output = checkout
        .enter()
        .args(["tools/env/initramfs", options.kernel.name()])
        .args(options.no_build.then_some("--no-build"))
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run tools/env/enter")?;
    ensure!(
        output.status.success(),
        "there is nothing to boot, see above"
    );
    Ok(String::from_utf8(output.stdout)?.trim_end().into())
}

/// Explains a bad outcome, and picks the exit status. A kernel bug outranks all else.
fn judge(outcome: &Outcome) -> u8 {
    let tail = &status::tail(&outcome.log);

    if let Some(report) = report::find(&outcome.log) {
        return fail(KERNEL_BUG, &report, "the kernel reported a bug, see above");
    }
    if let Some(leaks) = &outcome.leaks {
        let report: Vec<_> = leaks.lines().collect();
        return fail(KERNEL_BUG, &report, "the kernel leaked memory, see above");
    }
    match &outcome.end {
        End::Exited(status) => *status,
        End::TimedOut => fail(TIMED_OUT, tail, "the time limit ran out; --timeout sets it"),
        End::Stopped => fail(
            FAILED,
            tail,
            "the machine stopped before the command finished",
        ),
        End::Undeliverable(error) if error.kind() == ErrorKind::BrokenPipe => BROKEN_PIPE,
        End::Undeliverable(error) => fail(FAILED, &[], &format!("cannot write output: {error}")),
    }
}
