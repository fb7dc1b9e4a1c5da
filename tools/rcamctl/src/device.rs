// SPDX-License-Identifier: GPL-2.0

//! The platform devices of a camera, which sysfs shows whichever module has made them.

use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use nix::sys::stat::{major, minor};

use crate::report::Explain;

const DEVICES: &str = "/sys/bus/platform/devices";

/// One of the platform devices of a camera that have a node.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Capture,
    Sensor,
    Feed,
}

impl Part {
    pub const ALL: [Self; 3] = [Self::Capture, Self::Sensor, Self::Feed];

    fn driver(self) -> &'static str {
        match self {
            Self::Capture => "rcam",
            Self::Sensor => "rcam-sim-sensor",
            Self::Feed => "rcam-sim-feed",
        }
    }
}

/// The platform devices of one camera, which have its number in common.
#[derive(Clone, Copy, PartialEq)]
pub struct Devices(u8);

impl Devices {
    /// Returns the devices among which one is called `name`, such as `rcam.00`.
    pub fn named(name: &str) -> Option<Self> {
        let (driver, number) = name.split_once('.')?;
        let is_ours = Part::ALL.iter().any(|part| part.driver() == driver);
        number.parse().ok().filter(|_| is_ours).map(Self)
    }

    /// Returns the devices among which one has the node at `path`.
    pub fn of_node(path: &Path) -> Result<Self> {
        let shown = path.display();
        let node = fs::metadata(path).explain(format!("cannot find {shown}"), "check the path")?;
        let (major, minor) = (major(node.rdev()), minor(node.rdev()));
        let device = fs::read_link(format!("/sys/dev/char/{major}:{minor}/device")).ok();
        let device = device.filter(|_| node.file_type().is_char_device());
        (device.and_then(|device| Self::named(device.file_name()?.to_str()?))).with_context(|| {
            format!("{shown} is no node of a simulated camera; see `v4l2-ctl --list-devices`")
        })
    }

    /// Returns the name of a device, whether or not it exists.
    pub fn name(self, part: Part) -> String {
        format!("{}.{:02}", part.driver(), self.0)
    }

    fn directory(self, part: Part) -> PathBuf {
        Path::new(DEVICES).join(self.name(part))
    }

    /// sysfs numbers its inodes in the order in which it makes them.
    fn inode(self, part: Part) -> Option<u64> {
        Some(self.directory(part).metadata().ok()?.ino())
    }

    /// Returns a number that no other camera has had since the boot. A replug does not change it.
    pub fn serial(self) -> Option<u64> {
        self.inode(Part::Capture)
    }

    /// Returns whether these have a feed that was made before the `other` camera.
    pub fn has_feed_older_than(self, other: Self) -> bool {
        let feed = self.inode(Part::Feed);
        feed.is_some() && feed < other.serial()
    }

    /// Returns the path of a node, if the camera has that node now.
    pub fn node(self, part: Part) -> Option<PathBuf> {
        let nodes = self.directory(part).join("video4linux");
        // The metadata node belongs to the capture device too.
        let is_metadata = |node: &String| {
            let name = fs::read_to_string(nodes.join(node).join("name"));
            name.is_ok_and(|name| name.ends_with("-meta\n"))
        };
        let prefix = if part == Part::Sensor {
            "v4l-subdev"
        } else {
            "video"
        };
        let node = entries(&nodes).find(|node| node.starts_with(prefix) && !is_metadata(node))?;
        Some(Path::new("/dev").join(node))
    }
}

/// Returns the names in a directory, or none if it cannot be read.
pub fn entries(directory: impl AsRef<Path>) -> impl Iterator<Item = String> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}
