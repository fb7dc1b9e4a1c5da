// SPDX-License-Identifier: GPL-2.0

//! `rcamctl show`.

use anyhow::Result;
use clap::ValueEnum;

use crate::camera::{Camera, Part};
use crate::listing::Listing;
use crate::name::Name;
use crate::profile::{HiddenControls, Preset, Profile};
use crate::report::{print, warn, Warnings};

/// The attributes that a profile has no key for, each with its default.
const OTHER_ATTRIBUTES: [(&str, &str); 9] = [
    ("any_size", "0"),
    ("contiguous", "0"),
    ("dma_quirk", "none"),
    ("io_mc", "0"),
    ("max_size", "7680x4320"),
    ("metadata", "0"),
    ("orientation", "external"),
    ("rotation", "0"),
    ("subdev_intervals", "0"),
];

pub fn show(name: &Name) -> Result<()> {
    let camera = Camera::open(name)?;
    for (attribute, default) in OTHER_ATTRIBUTES {
        let value = camera.attribute(attribute)?;
        if value != default {
            warn(format!("a profile cannot say that {attribute} is {value}"));
        }
    }
    print(profile(&camera)?)
}

fn profile(camera: &Camera) -> Result<Profile> {
    // The node is asked for the modes and controls, since configfs shows neither a long table nor
    // the controls' values. Whatever is warned of here comes from one of the other attributes.
    let warnings = &mut Warnings::default();
    let mut listing = Listing::of_device(&camera.required_node(Part::Capture)?, warnings)?;
    listing.keep_picture_controls();
    let live = listing.imitate(warnings)?;

    let preset = Preset::from_str(&camera.attribute("preset")?, false).unwrap_or(Preset::None);
    // A bare sensor's table is not printed: it is long, and would start the camera in another mode.
    let is_default = |attribute| camera.attribute(attribute).is_ok_and(|it| it == "default");
    let is_bare =
        preset == Preset::None && ["modes", "sizes", "formats"].into_iter().all(is_default);
    let hidden = HiddenControls::from_str(&camera.attribute("hidden_controls")?, false);
    let feed = camera.is_on("feed")?;

    Ok(Profile {
        preset,
        driver: camera.setting("driver")?,
        node: camera.setting("node")?,
        hidden_controls: hidden.ok(),
        feed,
        feed_node: camera.setting("feed_node")?.filter(|_| feed),
        lossless: camera.is_on("lossless")?,
        hold_ms: camera.setting("hold_ms")?,
        modes: live.modes.filter(|_| !is_bare),
        ..live
    })
}
