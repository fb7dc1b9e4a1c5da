// SPDX-License-Identifier: GPL-2.0

//! The cameras that exist: directories in configfs, and their device nodes.

mod attributes;
mod create;
mod kernel_log;
mod links;
mod module;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{str::FromStr, thread};

use anyhow::{anyhow, bail, Context, Result};

use crate::name::Name;
use crate::report::{list, Explain};

const CONFIGFS: &str = "/sys/kernel/config/rcam_sim";

/// One of the platform devices of a camera that have a node.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Capture,
    Sensor,
    Feed,
}

/// A camera in configfs. It need not be enabled, since anybody may have made it.
pub struct Camera {
    name: Name,
}

impl Camera {
    /// Returns the camera called `name`, if there is one.
    pub fn find(name: &Name) -> Option<Self> {
        let name = name.clone();
        name.within(CONFIGFS).is_dir().then_some(Self { name })
    }

    /// Returns the camera called `name`, which has to exist.
    pub fn open(name: &Name) -> Result<Self> {
        Self::find(name).with_context(|| {
            let remedy = match list(Self::all().iter().map(Self::name)) {
                names if names.is_empty() => "make it with `rcamctl add`".into(),
                names => format!("make it with `rcamctl add`, or choose among {names}"),
            };
            format!("there is no camera called \"{name}\"; {remedy}")
        })
    }

    /// Returns all cameras, sorted by name. There are none if the module is not loaded.
    pub fn all() -> Vec<Self> {
        let names = entries(CONFIGFS).filter_map(|name| name.parse().ok());
        let mut cameras = Vec::from_iter(names.filter_map(|name| Self::find(&name)));
        cameras.sort_by(|a, b| a.name.cmp(&b.name));
        cameras
    }

    pub fn name(&self) -> &Name {
        &self.name
    }

    /// Returns the text of an attribute.
    pub fn attribute(&self, attribute: &str) -> Result<String> {
        let text = fs::read_to_string(self.name.within(CONFIGFS).join(attribute)).explain(
            format!("cannot read the {attribute} of \"{}\"", self.name),
            "check that the camera still exists, and that rcam_sim is as new as rcamctl",
        )?;
        Ok(text.trim_end().into())
    }

    /// Returns the value of an attribute, unless it is a word such as `auto` or `default`.
    pub fn setting<T: FromStr>(&self, attribute: &str) -> Result<Option<T>> {
        Ok(self.attribute(attribute)?.parse().ok())
    }

    /// Returns whether an attribute that is a switch is on.
    pub fn is_on(&self, attribute: &str) -> Result<bool> {
        Ok(self.attribute(attribute)? == "1")
    }

    /// Returns the name of a platform device, such as `rcam.00`, if the camera is enabled.
    fn device(&self, part: Part) -> Option<String> {
        let driver = match part {
            Part::Capture => "rcam",
            Part::Sensor => "rcam-sim-sensor",
            Part::Feed => "rcam-sim-feed",
        };
        let capture = self.attribute("device").ok()?;
        Some(format!("{driver}.{}", capture.strip_prefix("rcam.")?))
    }

    /// Returns the path of a node, if the camera has that node now.
    pub fn node(&self, part: Part) -> Option<PathBuf> {
        let device = Path::new("/sys/bus/platform/devices").join(self.device(part)?);
        let nodes = device.join("video4linux");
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

    /// Returns the path of a node, or says why the camera lacks it.
    pub fn required_node(&self, part: Part) -> Result<PathBuf> {
        let name = &self.name;
        if let Some(path) = self.node(part) {
            Ok(path)
        } else if !self.is_on("enable")? {
            bail!("\"{name}\" is not enabled; remove it, and add it again")
        } else if part == Part::Feed && !self.is_on("feed")? {
            bail!("\"{name}\" has no feed; remove it, and add it again with one")
        } else {
            Err(anyhow!(
                "\"{name}\" is unplugged; wait until it returns, or remove it and add it again"
            ))
        }
    }

    /// Returns the path of the camera's link in `/dev/rcam/by-name`, if it has one.
    pub fn link(&self) -> Option<PathBuf> {
        links::of(self)
    }

    /// Removes the camera. Those who have its nodes open wake with an error.
    pub fn remove(self) -> Result<()> {
        let stable_name = links::stable_name(&self, Part::Capture);
        fs::remove_dir(self.name.within(CONFIGFS)).explain(
            format!("cannot remove \"{}\"", self.name),
            "see with `rcamctl list` whether it still exists",
        )?;
        links::prune();
        // The next camera may get the same name, and must not take this link for its own.
        if let Some(path) = stable_name {
            wait_briefly(|| !path.is_symlink() || path.exists());
        }
        Ok(())
    }

    /// Removes the links to cameras that were removed without rcamctl, if the user may.
    pub fn prune_links() {
        links::prune();
    }
}

/// Returns the names in a directory, or none if it cannot be read.
fn entries(directory: impl AsRef<Path>) -> impl Iterator<Item = String> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}

/// Gives another program a moment to make `condition` true, and returns whether it has.
fn wait_briefly(condition: impl Fn() -> bool) -> bool {
    let deadline = Instant::now() + Duration::from_secs(2);
    while !condition() {
        if Instant::now() > deadline {
            return false;
        }
        thread::sleep(Duration::from_millis(5));
    }
    true
}
