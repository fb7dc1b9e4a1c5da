// SPDX-License-Identifier: GPL-2.0

//! `rcamctl play`.

use std::path::Path;

use anyhow::Result;

use crate::camera::{feed_of, Camera};
use crate::footage::Footage;
use crate::name::Target;
use crate::producer::Producer;
use crate::profile::Hold;
use crate::report::warn;

pub fn play(target: &Target, file: &Path, repeat: bool) -> Result<()> {
    let feed = feed_of(target)?;
    let footage = Footage::probe(file)?;

    if footage.is_still && !repeat && !feed.is_lossless {
        let camera = match &feed.target {
            Target::Name(name) => Camera::find(name),
            Target::Node(_) => None,
        };
        let hold = camera
            .map(|it| it.setting("hold_ms"))
            .transpose()?
            .flatten();
        if hold != Some(Hold::Forever) || feed.has_idle_picture()? {
            warn("a still is one frame, which does not stay; --loop or `rcamctl idle` keeps it");
        }
    }
    Producer::start(&feed, footage)?.finish(repeat)
}
