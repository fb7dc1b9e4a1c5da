// SPDX-License-Identifier: GPL-2.0

//! The profile that the options of `add`, `run` and `profile` describe.

use std::path;

use anyhow::{anyhow, Result};
use pixel::Size;

use crate::cli::CameraOptions;
use crate::footage::Footage;
use crate::profile::{Modes, Profile, Rate};
use crate::report::{Explain, Warnings};
use crate::source;

/// The size of a camera for which only formats or rates are given.
const USUAL_SIZE: Size = Size::new(640, 480);

impl CameraOptions {
    /// Returns the profile, and prints the warnings about it. With `footage`, the camera is a
    /// lossless one, whose modes are those of the footage unless others are given.
    pub(super) fn profile(&self, footage: Option<&Footage>) -> Result<Profile> {
        let mut warnings = Warnings::default();
        let read = (self.from.as_ref()).map(|path| source::read(path, &mut warnings));
        warnings.print();
        let mut base = read.transpose()?.unwrap_or_default();

        if self.no_feed || self.share.is_some() {
            (base.feed_node, base.lossless) = (None, false);
            (base.encoding, base.idle) = (None, None);
        }
        if self.no_feed || footage.is_some() {
            base.share = None;
        }
        // The profile may be printed, and then be read from any directory.
        let idle = self.idle.as_ref().map(path::absolute).transpose();
        let idle = idle.explain("cannot find the image of --idle", "give its whole path")?;

        let mut profile = Profile {
            preset: self.preset.unwrap_or(base.preset),
            card: self.card.clone().or(base.card),
            driver: self.driver.clone().or(base.driver),
            node: self.node.or(base.node),
            hidden_controls: self.hidden_controls.or(base.hidden_controls),
            feed: (base.feed || self.share.is_some()) && !self.no_feed,
            feed_node: self.feed_node.or(base.feed_node),
            share: self.share.clone().or(base.share),
            follow: self.follow || (base.follow && !self.no_feed),
            encoding: self.encoding.or(base.encoding),
            idle: idle.or(base.idle),
            lossless: self.lossless || base.lossless,
            hold_ms: self.hold_ms.or(base.hold_ms),
            ..base
        };

        if let Some(footage) = footage {
            (profile.feed, profile.lossless) = (true, true);
            // The profile's hold may be endless, and then a reader would never get to its end.
            profile.hold_ms = self.hold_ms;
            if profile.modes.is_none() && self.preset.is_none() {
                profile.modes = Some(footage.modes()?);
            }
        }
        if !(self.formats.is_empty() && self.sizes.is_empty() && self.rates.is_empty()) {
            let modes = (profile.modes).unwrap_or_else(|| Modes::plain(USUAL_SIZE, Rate::USUAL));
            let modes = modes.with(&self.formats, &self.sizes, &self.rates);
            let advise = |fault| anyhow!("{fault}; change --format, --size or --rate");
            profile.modes = Some(modes.map_err(advise)?);
        }
        profile.check()?;
        Ok(profile)
    }
}
