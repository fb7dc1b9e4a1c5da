// SPDX-License-Identifier: GPL-2.0

//! The picture controls that a simulated camera can have.

use std::{collections::BTreeMap, fmt, ops::RangeInclusive};

use anyhow::{ensure, Result};
use serde::{de, Deserialize, Deserializer};
use v4l2r::bindings::*;

use crate::report::list;

/// What kind of value a control has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ControlType {
    /// A number in a range.
    Int,
    /// 0 or 1.
    Bool,
    /// The number of an item.
    Menu,
}

/// One of the controls that the simulator knows. They sort as V4L2 lists them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ControlName {
    /// Its `V4L2_CID_*`.
    pub id: u32,
    /// Its type.
    pub kind: ControlType,
    name: &'static str,
}

const fn row(id: u32, kind: ControlType, name: &'static str) -> ControlName {
    ControlName { id, kind, name }
}

/// The names that v4l2-ctl prints under older kernels and drivers.
const FORMER_NAMES: &[(&str, u32)] = &[
    ("auto_gain", V4L2_CID_AUTOGAIN),
    ("auto_white_balance", V4L2_CID_AUTO_WHITE_BALANCE),
    ("exposure_absolute", V4L2_CID_EXPOSURE_ABSOLUTE),
    ("exposure_auto", V4L2_CID_EXPOSURE_AUTO),
    ("exposure_auto_priority", V4L2_CID_EXPOSURE_AUTO_PRIORITY),
    ("focus_auto", V4L2_CID_FOCUS_AUTO),
    (
        "white_balance_temperature_auto",
        V4L2_CID_AUTO_WHITE_BALANCE,
    ),
];

impl ControlName {
    /// Every control, under the name that v4l2-ctl prints today.
    #[rustfmt::skip]
    pub const ALL: &[Self] = {
        use ControlType::*;
        &[
            row(V4L2_CID_BRIGHTNESS,                Int,  "brightness"),
            row(V4L2_CID_CONTRAST,                  Int,  "contrast"),
            row(V4L2_CID_SATURATION,                Int,  "saturation"),
            row(V4L2_CID_HUE,                       Int,  "hue"),
            row(V4L2_CID_AUTO_WHITE_BALANCE,        Bool, "white_balance_automatic"),
            row(V4L2_CID_GAMMA,                     Int,  "gamma"),
            row(V4L2_CID_AUTOGAIN,                  Bool, "gain_automatic"),
            row(V4L2_CID_GAIN,                      Int,  "gain"),
            row(V4L2_CID_HFLIP,                     Bool, "horizontal_flip"),
            row(V4L2_CID_VFLIP,                     Bool, "vertical_flip"),
            row(V4L2_CID_POWER_LINE_FREQUENCY,      Menu, "power_line_frequency"),
            row(V4L2_CID_WHITE_BALANCE_TEMPERATURE, Int,  "white_balance_temperature"),
            row(V4L2_CID_SHARPNESS,                 Int,  "sharpness"),
            row(V4L2_CID_BACKLIGHT_COMPENSATION,    Int,  "backlight_compensation"),
            row(V4L2_CID_EXPOSURE_AUTO,             Menu, "auto_exposure"),
            row(V4L2_CID_EXPOSURE_ABSOLUTE,         Int,  "exposure_time_absolute"),
            row(V4L2_CID_EXPOSURE_AUTO_PRIORITY,    Bool, "exposure_dynamic_framerate"),
            row(V4L2_CID_PAN_ABSOLUTE,              Int,  "pan_absolute"),
            row(V4L2_CID_TILT_ABSOLUTE,             Int,  "tilt_absolute"),
            row(V4L2_CID_FOCUS_ABSOLUTE,            Int,  "focus_absolute"),
            row(V4L2_CID_FOCUS_AUTO,                Bool, "focus_automatic_continuous"),
            row(V4L2_CID_ZOOM_ABSOLUTE,             Int,  "zoom_absolute"),
        ]
    };

    /// Returns the control with this ID.
    pub fn with_id(id: u32) -> Option<Self> {
        Self::ALL.iter().copied().find(|control| control.id == id)
    }

    /// Returns the control that has or had this name.
    pub fn named(name: &str) -> Option<Self> {
        match FORMER_NAMES.iter().find(|(former, _)| *former == name) {
            Some((_, id)) => Self::with_id(*id),
            None => Self::ALL.iter().copied().find(|it| it.name == name),
        }
    }

    /// Returns whether this control leaves the picture untouched at its minimum and not at its
    /// default, unless it is given a neutral value.
    pub fn is_neutral_at_min(self) -> bool {
        [V4L2_CID_HFLIP, V4L2_CID_VFLIP, V4L2_CID_ZOOM_ABSOLUTE].contains(&self.id)
    }

    /// Returns whether the automatic partner of this control is among `controls`, and is on.
    pub fn is_inactive_among(self, controls: &Controls) -> bool {
        let (partner, automatic): (_, &[i32]) = match self.id {
            V4L2_CID_EXPOSURE_ABSOLUTE => (V4L2_CID_EXPOSURE_AUTO, &[0, 3]),
            V4L2_CID_FOCUS_ABSOLUTE => (V4L2_CID_FOCUS_AUTO, &[1]),
            V4L2_CID_GAIN => (V4L2_CID_AUTOGAIN, &[1]),
            V4L2_CID_WHITE_BALANCE_TEMPERATURE => (V4L2_CID_AUTO_WHITE_BALANCE, &[1]),
            _ => return false,
        };
        let partner = Self::with_id(partner).and_then(|name| controls.get(&name));
        let value = partner.and_then(|partner| partner.value.or(partner.initial()));
        value.is_some_and(|value| automatic.contains(&value))
    }
}

impl<'de> Deserialize<'de> for ControlName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        let found = Self::ALL.iter().find(|control| control.name == name);
        found.copied().ok_or_else(|| {
            let known = list(Self::ALL);
            de::Error::custom(format!(
                "rcam has no control {name:?}; choose among {known}"
            ))
        })
    }
}

impl fmt::Display for ControlName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}

/// A camera's picture controls.
pub type Controls = BTreeMap<ControlName, Control>;

/// The range and the state of a control. What is `None` is as in the webcam preset.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Control {
    /// The lowest value.
    pub min: Option<i32>,
    /// The highest value.
    pub max: Option<i32>,
    /// The distance between values.
    pub step: Option<i32>,
    /// The default value.
    pub default: Option<i32>,
    /// The value at which the control starts and leaves the picture untouched.
    pub neutral: Option<i32>,
    /// A value that is set once, as an application would set it.
    pub value: Option<i32>,
    /// The items that a menu has.
    pub items: Option<Vec<i32>>,
}

impl Control {
    /// The items that a menu can have.
    pub const ITEMS: RangeInclusive<i32> = 0..=3;

    /// Returns the value with which the kernel starts the control.
    pub fn initial(&self) -> Option<i32> {
        self.neutral.or(self.default)
    }

    /// Returns the numbers that are given and that the kernel's table takes, with their names.
    pub fn table_keys(&self) -> impl Iterator<Item = (&'static str, i32)> {
        let keys = [
            ("min", self.min),
            ("max", self.max),
            ("step", self.step),
            ("default", self.default),
            ("neutral", self.neutral),
        ];
        (keys.into_iter()).filter_map(|(key, number)| Some((key, number?)))
    }

    /// Returns whether the control can have `value`, as far as its range is given.
    pub fn admits(&self, value: i32) -> bool {
        let is_on_step = |(min, step): (i32, i32)| {
            (i64::from(value) - i64::from(min)).checked_rem(step.into()) == Some(0)
        };
        self.min.is_none_or(|min| min <= value)
            && self.max.is_none_or(|max| value <= max)
            && self.min.zip(self.step).is_none_or(is_on_step)
            && (self.items.as_ref()).is_none_or(|items| items.contains(&value))
    }

    /// Fails unless this can describe the control `name`.
    pub fn check(&self, name: ControlName) -> Result<()> {
        let (keys, limits): (&[_], _) = match name.kind {
            ControlType::Int => (&["min", "max", "step", "default"], i32::MIN..=i32::MAX),
            ControlType::Bool => (&["default"], 0..=1),
            ControlType::Menu => (&["min", "max", "default", "items"], Self::ITEMS),
        };
        let items = self.items.iter().flatten().map(|&item| ("items", item));
        let value = self.value.map(|value| ("value", value));

        ensure!(
            self.items.as_ref().is_none_or(|items| !items.is_empty()),
            "{name} has an empty list of items; name some, or remove the list"
        );
        ensure!(
            self.min.zip(self.max).is_none_or(|(min, max)| min <= max),
            "the min of {name} is above its max; swap them"
        );
        for (key, number) in self.table_keys().chain(items).chain(value) {
            ensure!(
                matches!(key, "neutral" | "value") || keys.contains(&key),
                "{name} cannot have {key}; give it only {}, neutral or value",
                list(keys)
            );
            ensure!(
                limits.contains(&number),
                "{name} has {number} as {key}; use {} to {}",
                limits.start(),
                limits.end()
            );
            match key {
                "min" | "max" => {}
                "step" => ensure!(number > 0, "{name} has a step of {number}; use 1 or more"),
                _ => ensure!(
                    self.admits(number),
                    "{name} has {number} as {key}, which is not one of its values; \
                     change that or the range"
                ),
            }
        }
        Ok(())
    }
}
