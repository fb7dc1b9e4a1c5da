// SPDX-License-Identifier: GPL-2.0

//! Finding the feed that a camera shows: its own, or one that it shares.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::Camera;
use crate::device::{Devices, Part};
use crate::feed::Feed;
use crate::name::Target;

impl Camera {
    /// Returns the camera in configfs that has `devices`. One that a module's parameters have made,
    /// as all of rcam_v4l2loopback's are, is not there.
    pub fn with_devices(devices: Devices) -> Option<Self> {
        (Self::all().into_iter()).find(|camera| camera.devices() == Some(devices))
    }

    /// Returns whether the camera was made to share the feed of another.
    pub fn is_sharer(&self) -> bool {
        self.feed_from().is_some()
    }

    fn feed_from(&self) -> Option<Devices> {
        Devices::named(&self.attribute("feed_from").ok()?)
    }

    /// Returns the camera whose feed this one shares, unless that has been removed.
    fn feed_owner(&self) -> Option<Devices> {
        // The attribute outlives the owner, whose number a later camera may have got.
        let own = self.devices()?;
        (self.feed_from()).filter(|owner| owner.has_feed_older_than(own))
    }

    /// Returns what to call the camera whose feed this one shares: its name, or else the feed's path.
    pub fn share(&self) -> Option<Target> {
        let owner = self.feed_owner()?;
        match Self::with_devices(owner) {
            Some(camera) => Some(Target::Name(camera.name)),
            None => owner.node(Part::Feed).map(Target::Node),
        }
    }

    /// Returns the path of the feed that the camera shows, if there is one.
    pub fn feed_path(&self) -> Option<PathBuf> {
        self.feed_owner().or(self.devices())?.node(Part::Feed)
    }

    /// Returns the feed that the camera shows, or says why it has none.
    pub fn feed(&self) -> Result<Feed> {
        let name = &self.name;
        let owner = match self.is_sharer() {
            true => self.feed_owner(),
            false => self.required_node(Part::Feed).map(|_| self.devices())?,
        };
        let feed = owner.and_then(|owner| Some((owner, owner.node(Part::Feed)?)));
        let (owner, path) = feed.with_context(|| {
            format!("the feed of \"{name}\" has gone; remove that camera, and add it again")
        })?;
        Ok(Feed {
            target: Target::Name(name.clone()),
            owner,
            path,
            is_lossless: self.is_on("lossless")?,
        })
    }
}

/// Returns the feed that `target` shows. This loads no module.
pub fn feed_of(target: &Target) -> Result<Feed> {
    let owner = match target {
        Target::Name(name) => return Camera::open(name)?.feed(),
        Target::Node(path) => Devices::of_node(path)?,
    };
    if let Some(camera) = Camera::with_devices(owner) {
        return camera.feed();
    }
    Ok(Feed {
        target: target.clone(),
        owner,
        path: (owner.node(Part::Feed))
            .with_context(|| format!("{target} has no feed; name a camera that has one"))?,
        is_lossless: false,
    })
}
