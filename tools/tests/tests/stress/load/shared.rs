// SPDX-License-Identifier: GPL-2.0

//! What a test and its `rcam-load` processes share: files in one directory.

use nix::fcntl::{Flock, FlockArg};
use std::{fs::File, path::Path};

/// The file that grows by a byte for each good frame that is captured.
pub const CAPTURED: &str = "captured";
/// The file that grows by a byte for each frame that is fed.
pub const FED: &str = "fed";
/// The file that makes the load pause for longer, while it exists.
pub const SLOW: &str = "slow";

/// Takes the lock that keeps ioctls on the media node apart from unbinding the capture device.
///
/// `media_device_ioctl()` follows `devnode->media_dev` with no lock and no reference, and
/// unregistration clears that pointer. No driver can prevent it. So the load shares this lock for
/// each such ioctl, and a test holds it alone. All other calls race freely.
pub fn lock_media_ioctls(directory: &Path, how: FlockArg) -> Flock<File> {
    let file = File::create(directory.join("media-ioctls")).unwrap();
    Flock::lock(file, how).unwrap()
}
