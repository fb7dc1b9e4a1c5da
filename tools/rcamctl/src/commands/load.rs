// SPDX-License-Identifier: GPL-2.0

//! `rcamctl load`.

use std::path::{Path, PathBuf};
use std::{fs, io, iter};

use anyhow::{ensure, Context, Result};

use crate::camera::Camera;
use crate::name::{Name, Target};
use crate::profile::Profile;
use crate::report::{complain, warn, Explain, Warnings};
use crate::signals::Interrupts;
use crate::source;

const PROFILES: &str = "/etc/rcam/cameras.d";

/// The path of a profile, and the camera that it describes if it could be read.
type Entry<'a> = (&'a PathBuf, Result<(Name, Profile)>);

pub fn load(directory: Option<&Path>) -> Result<()> {
    let paths = match directory {
        None if !Path::new(PROFILES).exists() => Vec::new(),
        _ => profiles_in(directory.unwrap_or(Path::new(PROFILES)))?,
    };
    let cameras = in_order(paths.iter().map(|path| (path, read(path))).collect());

    let mut interrupts = Interrupts::catch()?;
    let mut failures = 0;
    for (path, read) in cameras {
        interrupts.check()?;
        let made = read.and_then(|(name, profile)| {
            make(&name, &profile).with_context(|| path.display().to_string())
        });
        if let Err(error) = made {
            complain(error);
            failures += 1;
        }
    }
    ensure!(
        failures == 0,
        "{failures} of {} profiles did not load; mend them, and run `rcamctl load` again",
        paths.len()
    );
    Ok(())
}

/// Returns the paths of the profiles in a directory, sorted. Hidden files are not profiles.
fn profiles_in(directory: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(directory).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let what = format!("cannot list {}", directory.display());
    let mut entries = entries.explain(what, "name a directory of profiles")?;
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    entries.sort_by_key(|entry| entry.file_name());

    let (profiles, others): (Vec<_>, Vec<_>) = (entries.iter().map(|entry| entry.path()))
        .partition(|path| path.extension().is_some_and(|it| it == "toml"));
    for path in others {
        warn(format!(
            "{} is passed over, since it is no NAME.toml",
            path.display()
        ));
    }
    Ok(profiles)
}

fn read(path: &Path) -> Result<(Name, Profile)> {
    let shown = path.display();
    ensure!(path.is_file(), "{shown} is not a file; remove it");
    let stem = path.file_stem().and_then(|stem| stem.to_str());
    let stem = stem.with_context(|| format!("the name of {shown} is not UTF-8; rename it"))?;
    let name = stem.parse::<Name>().with_context(|| shown.to_string())?;
    // Nothing in a profile is a mere warning.
    Ok((name, source::read(path, &mut Warnings::default())?))
}

/// Returns the entries in the order in which their cameras have to be made.
fn in_order(mut entries: Vec<Entry<'_>>) -> Vec<Entry<'_>> {
    // A camera that takes any node must not take the one that another asks for. Sharers come late,
    // since a path may lead to any camera.
    entries.sort_by_key(|(_, read)| {
        let profile = read.as_ref().ok().map(|(_, profile)| profile);
        profile.map(|it| {
            (
                it.node.is_none(),
                it.feed_node.is_none(),
                it.share.is_some(),
            )
        })
    });

    let mut ordered = Vec::new();
    while !entries.is_empty() {
        // The first entry gives way to its owner, and that to its own. They may form a circle.
        let owner = |&at: &usize| entries.iter().position(|it| shares(&entries[at], it));
        let next = iter::successors(Some(0), owner).take(entries.len()).last();
        ordered.push(entries.remove(next.unwrap_or(0)));
    }
    ordered
}

/// Returns whether the `share` of one entry is known to lead to the camera of `other`.
fn shares((_, entry): &Entry<'_>, (_, other): &Entry<'_>) -> bool {
    let (Ok((_, profile)), Ok((name, other))) = (entry, other) else {
        return false;
    };
    let mut numbers = [other.node, other.feed_node].into_iter().flatten();
    match &profile.share {
        Some(Target::Name(owner)) => owner == name,
        Some(Target::Node(path)) => numbers.any(|n| path == Path::new(&format!("/dev/video{n}"))),
        None => false,
    }
}

fn make(name: &Name, profile: &Profile) -> Result<()> {
    if Camera::find(name).is_some() {
        warn(format!("\"{name}\" exists already, and is left as it is"));
        return Ok(());
    }
    Camera::create(name, profile).map(drop)
}
