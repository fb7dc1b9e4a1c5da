// SPDX-License-Identifier: GPL-2.0

//! Profiles as TOML.

use std::{fmt, str::FromStr};

use anyhow::{anyhow, bail, ensure, Error, Result};
use serde::{de, Deserialize, Deserializer};

use super::{parse_format, parse_size, Mode, Modes, Profile, Rate};
use crate::report::list;

/// The version of the format. It goes up when a file would mean something else than before.
pub(super) const VERSION: u32 = 1;

impl FromStr for Profile {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let locate = |error: toml::de::Error| {
            let before = text.bytes().take(error.span().map_or(0, |span| span.start));
            let line = 1 + before.filter(|&byte| byte == b'\n').count();
            match error.message().trim_end() {
                advice if advice.contains("; ") => anyhow!("line {line}: {advice}"),
                fault => anyhow!("line {line}: {fault}; correct that line"),
            }
        };

        // The version comes first, since a later one may have keys that are unknown here.
        let table: toml::Table = text.parse().map_err(locate)?;
        match table.get("version") {
            Some(version) if version.as_integer() == Some(VERSION.into()) => {}
            Some(version) => bail!(
                "the profile has version {version}, and this rcamctl reads version {VERSION}; \
                 correct the version, or update rcamctl"
            ),
            None => bail!("the profile has no version; begin it with \"version = {VERSION}\""),
        }

        let profile: Self = toml::from_str(text).map_err(locate)?;
        profile.check()?;
        Ok(profile)
    }
}

/// One `[[modes]]` table: each of the formats has each of the sizes, at each of the rates.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Group {
    formats: Vec<FormatEntry>,
    sizes: Vec<SizeEntry>,
    rates: Vec<Rate>,
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct FormatEntry(&'static pixel::Format);

impl TryFrom<String> for FormatEntry {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        parse_format(text.trim_end()).map(Self)
    }
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct SizeEntry(pixel::Size);

impl TryFrom<String> for SizeEntry {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        parse_size(&text).map(Self)
    }
}

fn multiply_out(groups: &[Group]) -> Result<Modes> {
    let mut modes = Modes::default();
    for (number, group) in (1..).zip(groups) {
        ensure!(
            !group.formats.is_empty() && !group.sizes.is_empty(),
            "[[modes]] number {number} is empty; give it a format and a size"
        );
        for &FormatEntry(format) in &group.formats {
            for &SizeEntry(size) in &group.sizes {
                let rates = group.rates.clone();
                let added = modes.add(Mode {
                    format,
                    size,
                    rates,
                });
                added.map_err(|fault| anyhow!("{fault}; correct [[modes]] number {number}"))?;
            }
        }
    }
    ensure!(
        !modes.is_empty(),
        "there is no mode; add one, or remove the key"
    );
    Ok(modes)
}

impl<'de> Deserialize<'de> for Modes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        multiply_out(&Vec::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

fn string(value: impl fmt::Display) -> String {
    toml::Value::from(value.to_string()).to_string()
}

/// Writes `value` without quotes if it is a number.
fn number_or_string(value: impl fmt::Display) -> String {
    let text = value.to_string();
    match text.parse::<f64>() {
        Ok(_) => text,
        Err(_) => string(text),
    }
}

/// This is written out by hand to keep each control and each list on one line.
impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys = [
            ("version", Some(self.version.to_string())),
            ("preset", Some(string(self.preset))),
            ("card", self.card.as_ref().map(string)),
            ("driver", self.driver.as_ref().map(string)),
            ("node", self.node.map(number_or_string)),
            ("mplane", self.mplane.then(|| true.to_string())),
            ("hidden_controls", self.hidden_controls.map(string)),
            ("feed", Some(self.feed.to_string())),
            ("feed_node", self.feed_node.map(number_or_string)),
            ("share", self.share.as_ref().map(string)),
            ("follow", self.follow.then(|| true.to_string())),
            ("encoding", self.encoding.map(string)),
            ("idle", self.idle.as_ref().map(|it| string(it.display()))),
            ("lossless", self.lossless.then(|| true.to_string())),
            ("hold_ms", self.hold_ms.map(number_or_string)),
        ];
        for (key, value) in keys {
            value.map_or(Ok(()), |value| writeln!(f, "{key} = {value}"))?;
        }

        for run in self.modes.iter().flat_map(Modes::runs) {
            let sizes = list(run.iter().map(|mode| string(mode.size)));
            let rates = list(run[0].rates.iter().map(number_or_string));
            writeln!(f, "\n[[modes]]")?;
            writeln!(f, "formats = [{}]", string(run[0].format.fourcc))?;
            writeln!(f, "sizes = [{sizes}]\nrates = [{rates}]")?;
        }

        if self.controls.is_some() {
            writeln!(f, "\n[controls]")?;
        }
        for (name, control) in self.controls.iter().flatten() {
            let value = control.value.map(|value| ("value", value));
            let numbers = control.table_keys().chain(value);
            let numbers = numbers.map(|(key, number)| format!("{key} = {number}"));
            let items = control.items.iter();
            let items = items.map(|items| format!("items = [{}]", list(items)));
            writeln!(f, "{name} = {{ {} }}", list(numbers.chain(items)))?;
        }
        Ok(())
    }
}
