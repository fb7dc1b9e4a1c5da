// SPDX-License-Identifier: GPL-2.0

//! `rcamctl show`.

use std::fmt::Display;

use anyhow::Result;
use clap::ValueEnum;

use pixel::MAX_SIZE;

use crate::camera::{Camera, OwnModes};
use crate::device::Part;
use crate::listing::Listing;
use crate::name::Name;
use crate::profile::{Encoding, HiddenControls, Preset, Profile};
use crate::report::{print, warn, Warnings};

/// The attributes that a profile has no key for, each with its default.
const OTHER_ATTRIBUTES: [(&str, &dyn Display); 10] = [
    ("any_size", &"0"),
    ("contiguous", &"0"),
    ("dma_quirk", &"none"),
    ("feed_max_size", &MAX_SIZE),
    ("io_mc", &"0"),
    ("max_size", &MAX_SIZE),
    ("metadata", &"0"),
    ("orientation", &"external"),
    ("rotation", &"0"),
    ("subdev_intervals", &"0"),
];

pub fn show(name: &Name) -> Result<()> {
    let camera = Camera::open(name)?;
    for (attribute, default) in OTHER_ATTRIBUTES {
        let value = camera.attribute(attribute)?;
        if value != default.to_string() {
            warn(format!("a profile cannot say that {attribute} is {value}"));
        }
    }
    let profile = profile(&camera)?;
    if camera.is_sharer() && profile.share.is_none() {
        warn("the feed that the camera shared has gone, so the profile has none");
    }
    if profile.has_own_feed() && camera.feed()?.has_idle_picture()? {
        warn("the idle picture's file is not known; add it to the profile as idle = \"IMAGE\"");
    }
    print(profile)
}

fn profile(camera: &Camera) -> Result<Profile> {
    // The node is asked for the modes and controls, since configfs shows neither a long table nor
    // the controls' values. Whatever is warned of here comes from one of the other attributes.
    let warnings = &mut Warnings::default();
    let mut listing = Listing::of_device(&camera.required_node(Part::Capture)?, warnings)?;
    listing.keep_picture_controls();
    let mut live = listing.imitate(warnings)?;

    // A copy would start at the present values. This camera has neutral values of its own, and
    // whatever differs from those has an effect.
    let neutral_values = camera.neutral_values()?;
    for (name, control) in live.controls.iter_mut().flatten() {
        let present = control.initial();
        control.neutral = neutral_values.get(name).copied();
        control.value = present.filter(|_| present != control.initial());
    }

    let preset = Preset::from_str(&camera.attribute("preset")?, false).unwrap_or(Preset::None);
    // A bare sensor's table is not printed: it is long, and would start the camera in another mode.
    let is_default = |attribute| camera.attribute(attribute).is_ok_and(|it| it == "default");
    let is_bare =
        preset == Preset::None && ["modes", "sizes", "formats"].into_iter().all(is_default);
    let hidden = HiddenControls::from_str(&camera.attribute("hidden_controls")?, false);
    let encoding = Encoding::from_str(&camera.attribute("feed_encoding")?, false);
    let (has_own_feed, share) = (camera.is_on("feed")?, camera.share());
    let feed = has_own_feed || share.is_some();

    // The node of a camera that follows lists its producer's mode too.
    let follows = camera.is_on("follow_producer")?;
    let modes = match follows.then(|| camera.own_modes()).transpose()? {
        Some(OwnModes::Known(modes)) => modes,
        Some(OwnModes::Unknown) => {
            warn("configfs cannot show so long a table, so the modes include any producer's");
            live.modes
        }
        None => live.modes.filter(|_| !is_bare),
    };

    Ok(Profile {
        preset,
        driver: camera.setting("driver")?,
        node: camera.setting("node")?,
        hidden_controls: hidden.ok(),
        feed,
        feed_node: camera.setting("feed_node")?.filter(|_| has_own_feed),
        share,
        follow: follows && feed,
        encoding: encoding.ok().filter(|_| has_own_feed),
        lossless: camera.is_on("lossless")?,
        hold_ms: camera.setting("hold_ms")?,
        modes,
        ..live
    })
}
