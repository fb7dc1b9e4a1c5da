// SPDX-License-Identifier: GPL-2.0

//! What somebody's camera says about itself, whether or not the simulator can do the same.

mod imitate_controls;
mod imitate_modes;
mod live;
mod paste;
mod ranges;

use anyhow::Result;
use pixel::Size;

use crate::profile::{Card, ControlName, ControlType, Profile, Rate};
use crate::report::Warnings;

/// A camera as pasted text or a live device describes it.
#[derive(Debug, Default)]
pub struct Listing {
    card: Option<String>,
    driver: Option<String>,
    mplane: bool,
    formats: Vec<ListedFormat>,
    /// `None` if the source does not show controls, as opposed to showing that there are none.
    controls: Option<Vec<ListedControl>>,
}

#[derive(Debug)]
struct ListedFormat {
    fourcc: String,
    sizes: Vec<ListedSize>,
}

#[derive(Debug)]
struct ListedSize {
    size: Size,
    rates: Vec<Rate>,
}

#[derive(Debug, Default)]
struct ListedControl {
    name: String,
    id: Option<u32>,
    /// `None` for a type that none of the simulator's controls has.
    kind: Option<ControlType>,
    min: Option<i64>,
    max: Option<i64>,
    step: Option<i64>,
    default: Option<i64>,
    value: Option<i64>,
    /// The numbers of a menu's items, if they are shown.
    items: Vec<i32>,
    /// The flags, as v4l2-ctl names them.
    flags: Vec<String>,
}

impl ListedControl {
    /// Returns the simulator's control that this is.
    fn identify(&self) -> Option<ControlName> {
        (self.id).map_or_else(|| ControlName::named(&self.name), ControlName::with_id)
    }

    fn has_flag(&self, flag: &str) -> bool {
        self.flags.iter().any(|own| own == flag)
    }
}

impl Listing {
    /// Returns the profile that comes nearest to this camera, and warns of each difference.
    pub fn imitate(&self, warnings: &mut Warnings) -> Result<Profile> {
        let mut profile = Profile {
            mplane: self.mplane,
            ..Profile::default()
        };

        if let Some(name) = &self.card {
            profile.card = Card::shortened(name);
            if profile.card.as_ref().map(Card::to_string).as_ref() != Some(name) {
                warnings.add(format!(
                    "V4L2 cannot give the name {name:?} as it is; choose another with --card"
                ));
            }
        }
        // Applications take a driver's name as the promise of its private ioctls.
        if let Some(name) = self.driver.as_ref().filter(|name| *name != "rcam") {
            warnings.add(format!(
                "the driver's name, {name:?}, is not copied; --driver sets it"
            ));
        }

        if self.formats.is_empty() {
            warnings.add(
                "no formats are listed, so the camera has those of the preset; \
                 `v4l2-ctl --list-formats-ext` lists them",
            );
        } else {
            profile.modes = Some(imitate_modes::imitate(self, warnings)?);
        }

        match &self.controls {
            Some(listed) => profile.controls = Some(imitate_controls::imitate(listed, warnings)),
            None => warnings.add(
                "no controls are listed, so the camera has those of the preset; \
                 `v4l2-ctl -L` lists them",
            ),
        }
        Ok(profile)
    }

    /// Forgets the controls that a profile has no place for, so that they cause no warning.
    pub(crate) fn keep_picture_controls(&mut self) {
        if let Some(controls) = &mut self.controls {
            controls.retain(|control| control.identify().is_some());
        }
    }
}
