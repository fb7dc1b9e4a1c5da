// SPDX-License-Identifier: GPL-2.0

//! The directory in which rcamctl keeps what configfs cannot, until the next boot.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

use nix::fcntl::{Flock, FlockArg};

pub(super) const STATE: &str = "/run/rcamctl";

/// Makes the directory, which any user can read and only root can write.
pub(super) fn make() -> io::Result<()> {
    fs::DirBuilder::new()
        .recursive(true)
        .mode(0o755)
        .create(STATE)?;
    // The umask may have taken permissions away.
    fs::set_permissions(STATE, Permissions::from_mode(0o755))
}

/// Keeps other rcamctl processes from changing the links. Only root gets the lock.
pub(super) fn lock() -> Option<Flock<File>> {
    make().ok()?;
    // Whoever can open a file can lock it, even if only for reading.
    let mut options = File::options();
    options.append(true).create(true).mode(0o600);
    let file = options.open(Path::new(STATE).join("lock")).ok()?;
    Flock::lock(file, FlockArg::LockExclusive).ok()
}
