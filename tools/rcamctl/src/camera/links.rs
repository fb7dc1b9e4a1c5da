// SPDX-License-Identifier: GPL-2.0

//! The links in `/dev/rcam/by-name`.
//!
//! A camera that is plugged in again may get another `/dev/videoN`, but stays `rcam.NN`. udev keeps
//! `/dev/rcam/rcam.NN` right, so a link to that needs no program to look after it.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use super::{state::lock, wait_briefly, Camera};
use crate::device::{entries, Part};
use crate::report::Explain;

const STABLE_NAMES: &str = "/dev/rcam";
const BY_NAME: &str = "/dev/rcam/by-name";

/// Returns the path that udev gives a node, whether or not it exists.
pub(super) fn stable_name(camera: &Camera, part: Part) -> Option<PathBuf> {
    Some(Path::new(STABLE_NAMES).join(camera.devices()?.name(part)))
}

/// Returns the path of a camera's link, if that exists and is right.
pub(super) fn of(camera: &Camera) -> Option<PathBuf> {
    let link = camera.name.within(BY_NAME);
    let target = fs::read_link(&link).ok()?;
    let is_right = target == Path::new("..").join(camera.devices()?.name(Part::Capture))
        || Some(target) == camera.node(Part::Capture);
    is_right.then_some(link)
}

/// Waits until the nodes of a new camera have their names and permissions, and links to it.
pub(super) fn make(camera: &Camera) -> Result<()> {
    let node = camera.required_node(Part::Capture)?;
    let target = match camera.devices() {
        Some(devices) if wait_for_names(camera) => {
            Path::new("..").join(devices.name(Part::Capture))
        }
        _ => node,
    };

    let link = camera.name.within(BY_NAME);
    let _lock = lock();
    remove_stale();
    // A link that an earlier camera has left may happen to be right.
    _ = fs::remove_file(&link);
    let made = fs::create_dir_all(BY_NAME).and_then(|()| symlink(target, &link));
    let what = format!("cannot make {}", link.display());
    made.explain(
        what,
        "remove what is in its way, and check that /dev is writable",
    )
}

/// Returns whether the nodes have got their stable names. They do not where udev or the rule is
/// missing.
fn wait_for_names(camera: &Camera) -> bool {
    if Path::new("/run/udev/control").exists() {
        // If this fails, the wait below has to do.
        _ = Command::new("udevadm")
            .args(["settle", "--timeout=10"])
            .output();
    }
    let is_named = |part| {
        let named = stable_name(camera, part).and_then(|path| path.canonicalize().ok());
        named == camera.node(part)
    };
    wait_briefly(|| Part::ALL.into_iter().all(is_named))
}

/// Removes the links whose cameras have gone, and then the directory if it is empty.
///
/// Failures are ignored, since users who may not do this can still list and feed cameras.
pub(super) fn prune() {
    if Path::new(BY_NAME).exists() {
        let _lock = lock();
        remove_stale();
        _ = fs::remove_dir(BY_NAME);
    }
}

fn remove_stale() {
    for name in entries(BY_NAME) {
        let camera = name.parse().ok().and_then(|name| Camera::find(&name));
        let path = Path::new(BY_NAME).join(name);
        if path.is_symlink() && camera.as_ref().and_then(of).is_none() {
            _ = fs::remove_file(path);
        }
    }
}
