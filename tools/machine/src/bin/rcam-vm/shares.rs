// SPDX-License-Identifier: GPL-2.0

//! Which host directories the guest sees, and where it starts.

use std::collections::BTreeSet;
use std::env;
use std::path::{self, Component, Path, PathBuf};

use anyhow::{bail, ensure, Context, Result};
use rcam_machine::checkout::{self, Checkout};
use rcam_machine::protocol::Job;

/// A share may not hide any of these.
const SYSTEM: &[&str] = &[
    "/dev",
    "/etc",
    "/proc",
    "/sys",
    "/usr/bin",
    "/usr/lib",
    "/usr/sbin",
];

/// Turns the `--share` arguments into paths to mount, in the order to mount them.
///
/// A directory that was named through a symbolic link appears under both of its names.
pub fn resolve(arguments: &[PathBuf]) -> Result<Vec<PathBuf>> {
    // Sorted, so that a directory is mounted before those within it.
    let mut real = BTreeSet::new();
    let mut aliases = BTreeSet::new();

    for argument in arguments {
        let context = || format!("cannot share {}", argument.display());
        real.insert(check(argument).with_context(context)?);
        let alias = path::absolute(argument).with_context(context)?;
        if !alias.components().any(|part| part == Component::ParentDir) {
            aliases.insert(alias);
        }
    }
    Ok(real
        .iter()
        .chain(aliases.difference(&real))
        .cloned()
        .collect())
}

fn check(argument: &Path) -> Result<PathBuf> {
    let real = argument.canonicalize()?;
    ensure!(real.is_dir(), "it is not a directory");
    if let Some(hidden) = SYSTEM
        .iter()
        .find(|path| Path::new(path).starts_with(&real))
    {
        bail!("it would hide the guest's own {hidden}");
    }
    Ok(real)
}

/// The host's working directory if the guest can see it, and otherwise the checkout.
pub fn working_directory(checkout: &Checkout, shares: &[PathBuf]) -> PathBuf {
    let current = env::current_dir().unwrap_or_default();
    if shares.iter().any(|share| current.starts_with(share)) {
        return current;
    }
    let within = current.strip_prefix(checkout.root());
    Path::new(checkout::INSIDE).join(within.unwrap_or(Path::new("")))
}

/// The directory to share, if the job's program is a file of the host that the guest does not see.
pub fn missing_for(checkout: &Checkout, job: &Job) -> Option<PathBuf> {
    let program = Path::new(job.command.first()?);
    // A bare name is looked up in the guest's `PATH`.
    if program.parent()? == Path::new("") {
        return None;
    }
    let real = program.canonicalize().ok().filter(|path| path.is_file())?;
    let shared = job.shares.iter().any(|share| real.starts_with(share));
    let in_checkout = program.is_relative() && real.starts_with(checkout.root());
    check(real.parent()?)
        .ok()
        .filter(|_| !shared && !in_checkout)
}
