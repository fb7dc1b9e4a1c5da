// SPDX-License-Identifier: GPL-2.0

//! The cameras that exist: directories in configfs, and their device nodes.

mod attributes;
mod create;
mod feeds;
mod kernel_log;
mod links;
mod module;
mod own_modes;
mod state;

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};
use std::{str::FromStr, thread};

use anyhow::{anyhow, bail, Context, Result};

use crate::device::{entries, Devices, Part};
use crate::name::Name;
use crate::profile::ControlName;
use crate::report::{list, Explain};
pub use feeds::feed_of;
pub use own_modes::OwnModes;

const CONFIGFS: &str = "/sys/kernel/config/rcam_sim";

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

    /// Returns the neutral values that the camera's table of controls gives. No ioctl tells them.
    pub fn neutral_values(&self) -> Result<BTreeMap<ControlName, i32>> {
        Ok(attributes::parse_neutral_values(
            &self.attribute("controls")?,
        ))
    }

    /// Returns the platform devices, if the camera is enabled.
    fn devices(&self) -> Option<Devices> {
        Devices::named(&self.attribute("device").ok()?)
    }

    /// Returns the path of a node, if the camera has that node now. A shared feed is another's.
    pub fn node(&self, part: Part) -> Option<PathBuf> {
        self.devices()?.node(part)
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
        let copy_of_modes = self.path_of_copy();
        fs::remove_dir(self.name.within(CONFIGFS)).explain(
            format!("cannot remove \"{}\"", self.name),
            "see with `rcamctl list` whether it still exists",
        )?;
        _ = copy_of_modes.map(fs::remove_file);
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
