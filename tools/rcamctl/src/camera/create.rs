// SPDX-License-Identifier: GPL-2.0

//! Making a camera: all of it, or nothing.

use std::fs::{self, File, Permissions};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use anyhow::{anyhow, bail, ensure, Result};

use super::{attributes, feed_of, kernel_log::KernelLog, links, module, Camera, CONFIGFS};
use crate::device::{entries, Devices, Part};
use crate::idle;
use crate::name::{Name, Target};
use crate::profile::Profile;
use crate::report::{complain, explain, Explain};
use crate::v4l2::Node;

impl Camera {
    /// Makes a camera, whose nodes and links are ready for use when this returns.
    pub fn create(name: &Name, profile: &Profile) -> Result<Self> {
        let owner = profile.share.as_ref().map(owner_to_share).transpose()?;
        module::require()?;
        match fs::create_dir(name.within(CONFIGFS)) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => bail!(
                "there is a camera called \"{name}\" already; \
                 choose another name, or use `rcamctl remove` first"
            ),
            made => made.explain(format!("cannot make \"{name}\""), "try another name")?,
        }

        let camera = Self { name: name.clone() };
        match camera.set_up(profile, owner) {
            Ok(()) => Ok(camera),
            Err(error) => {
                camera.remove().unwrap_or_else(complain);
                Err(error)
            }
        }
    }

    fn set_up(&self, profile: &Profile, owner: Option<Devices>) -> Result<()> {
        self.make_readable()?;
        for (attribute, text) in attributes::of(profile, owner) {
            self.write(attribute, &text)?;
        }
        self.write("enable", "1")?;
        ensure!(
            self.node(Part::Capture).is_some(),
            "the camera got no video node; check that `modprobe rcam` works, \
             and that fewer than 256 video nodes exist"
        );

        // The kernel takes the next free number in place of one that is in use.
        for (part, number) in [
            (Part::Capture, profile.node),
            (Part::Feed, profile.feed_node),
        ] {
            if let Some(wanted) = number.map(|n| PathBuf::from(format!("/dev/video{n}"))) {
                ensure!(
                    self.required_node(part)? == wanted,
                    "{} is in use; choose another number, or give none",
                    wanted.display()
                );
            }
        }
        if let Some(modes) = profile.modes.as_ref().filter(|_| profile.follow) {
            self.keep_own_modes(modes)?;
        }
        links::make(self)?;
        if let Some(image) = &profile.idle {
            idle::set(&self.feed()?, image)?;
        }
        self.set_values(profile)
    }

    /// Lets any user read the attributes, so that playing and listing need no root.
    fn make_readable(&self) -> Result<()> {
        let directory = self.name.within(CONFIGFS);
        let mut paths = entries(&directory).map(|attribute| directory.join(attribute));
        let changed =
            paths.try_for_each(|it| fs::set_permissions(it, Permissions::from_mode(0o644)));
        changed.explain(
            "cannot make the camera's settings readable",
            "run rcamctl as root",
        )
    }

    fn write(&self, attribute: &str, text: &str) -> Result<()> {
        let log = KernelLog::watch();
        let path = self.name.within(CONFIGFS).join(attribute);
        let file = File::options().write(true).open(path);
        let Err(error) = file.and_then(|mut file| file.write_all(text.as_bytes())) else {
            return Ok(());
        };

        let what = format!("rcam_sim refuses this camera at the setting \"{attribute}\"");
        Err(match (error.kind(), log.and_then(KernelLog::complaint)) {
            (ErrorKind::NotFound, _) => anyhow!(
                "the loaded rcam_sim has no setting \"{attribute}\"; \
                 install the modules that came with this rcamctl, and load them afresh"
            ),
            (ErrorKind::StorageFull, _) => {
                anyhow!("there are 64 cameras, which is the limit; remove one first")
            }
            (_, Some(reason)) => {
                anyhow!("rcam_sim refuses this camera: {reason}; change the profile or the options")
            }
            (_, None) => explain(error, what, "compare it with what `rcamctl show` prints"),
        })
    }

    fn set_values(&self, profile: &Profile) -> Result<()> {
        let controls = profile.controls.iter().flatten();
        for (name, value) in controls.filter_map(|(name, it)| Some((name, it.value?))) {
            let sensor = Node::open(&self.required_node(Part::Sensor)?)?;
            ensure!(
                sensor.set_control(name.id, value) == Ok(value),
                "{name} cannot have the value {value}; change that, or give it a range that has it"
            );
        }
        Ok(())
    }
}

/// Returns the owner of the feed that `target` shows, if a further camera can share that.
fn owner_to_share(target: &Target) -> Result<Devices> {
    let feed = feed_of(target)?;
    ensure!(
        !feed.is_lossless,
        "\"{target}\" is lossless, so its reader would hold the others up; share one that is not"
    );
    Ok(feed.owner)
}
