// SPDX-License-Identifier: GPL-2.0

//! A camera's single settings. Each is displayed as its configfs attribute takes it.

use std::{fmt, str::FromStr};

use anyhow::{anyhow, ensure, Error, Result};
use clap::ValueEnum;
use serde::Deserialize;

/// A ready-made camera.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Preset {
    /// A USB webcam, with YUYV and MJPG up to 1080p30
    Webcam,
    /// A bare sensor, with every format up to 2160p120
    None,
}

impl fmt::Display for Preset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

/// The controls that the video node lacks. The sensor's node has them all.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum HiddenControls {
    /// Show them all
    None,
    /// Hide the test pattern, blanking and the like, but show the faults
    Sensor,
    /// Hide the faults, but show the sensor's controls
    Faults,
    /// Hide both kinds, as the webcam preset does
    All,
}

impl fmt::Display for HiddenControls {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

/// The Y'CbCr matrix that a feed takes footage to have, if its producer names none.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Encoding {
    /// That of standard television
    Bt601,
    /// That of high definition, which OBS writes
    Bt709,
    /// That of ultra-high definition
    Bt2020,
    /// BT.709 from 1280 columns or above 576 rows, as players guess, and otherwise BT.601
    Auto,
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

/// A name of up to `LIMIT` bytes in the answer to `VIDIOC_QUERYCAP`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Label<const LIMIT: usize>(String);

/// The name of a camera as applications show it.
pub type Card = Label<31>;

/// The name of a driver.
pub type Driver = Label<15>;

impl<const LIMIT: usize> Label<LIMIT> {
    /// Returns as much of `text` as can be a label, if any can.
    pub fn shortened(text: &str) -> Option<Self> {
        let mut text = text.replace(char::is_control, " ").trim().to_owned();
        while text.len() > LIMIT {
            text.pop();
        }
        text.parse().ok()
    }
}

impl<const LIMIT: usize> FromStr for Label<LIMIT> {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        ensure!(
            (1..=LIMIT).contains(&text.len()) && !text.contains(char::is_control),
            "V4L2 cannot give the name {text:?}; use 1 to {LIMIT} bytes with no control character"
        );
        Ok(Self(text.into()))
    }
}

impl<const LIMIT: usize> TryFrom<String> for Label<LIMIT> {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl<const LIMIT: usize> fmt::Display for Label<LIMIT> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// For how long the test picture stays away after a producer has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "toml::Value")]
pub enum Hold {
    /// For this many milliseconds.
    Millis(u32),
    /// It never returns.
    Forever,
}

impl Hold {
    const MAX_MILLIS: u32 = 86_400_000;
}

impl FromStr for Hold {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.parse() {
            Ok(millis @ ..=Self::MAX_MILLIS) => Ok(Self::Millis(millis)),
            _ if text == "forever" => Ok(Self::Forever),
            _ => Err(anyhow!(
                "{text:?} is no hold time; give 0 to {} milliseconds, or \"forever\"",
                Self::MAX_MILLIS
            )),
        }
    }
}

impl TryFrom<toml::Value> for Hold {
    type Error = Error;

    fn try_from(value: toml::Value) -> Result<Self> {
        parse_unquoted(&value)
    }
}

impl fmt::Display for Hold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Millis(millis) => millis.fmt(f),
            Self::Forever => f.write_str("forever"),
        }
    }
}

/// Reads a TOML value that may be written as a number or as a string.
pub(super) fn parse_unquoted<T: FromStr>(value: &toml::Value) -> Result<T, T::Err> {
    match value.as_str() {
        Some(text) => text.parse(),
        None => value.to_string().parse(),
    }
}
