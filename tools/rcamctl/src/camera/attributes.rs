// SPDX-License-Identifier: GPL-2.0

//! A profile, as the text of configfs attributes.

use std::collections::BTreeMap;

use anyhow::Result;

use crate::device::{Devices, Part};
use crate::profile::{
    parse_format, parse_size, Control, ControlName, Controls, Mode, Modes, Profile, Rate,
};

/// Returns each attribute with the text to write to it, in order. `owner` is the camera that
/// the profile's `share` leads to.
pub(super) fn of(profile: &Profile, owner: Option<Devices>) -> Vec<(&'static str, String)> {
    fn text(value: &Option<impl ToString>) -> Option<String> {
        value.as_ref().map(ToString::to_string)
    }
    let switch = |is_on: bool| is_on.then(|| "1".to_owned());

    let settings = [
        ("preset", Some(profile.preset.to_string())),
        ("card", text(&profile.card)),
        ("driver", text(&profile.driver)),
        ("node", text(&profile.node)),
        ("mplane", switch(profile.is_multiplanar())),
        ("hidden_controls", text(&profile.hidden_controls)),
        ("feed", switch(profile.has_own_feed())),
        ("feed_from", owner.map(|owner| owner.name(Part::Capture))),
        ("follow_producer", switch(profile.follow)),
        ("feed_encoding", text(&profile.encoding)),
        ("feed_node", text(&profile.feed_node)),
        ("lossless", switch(profile.lossless)),
        ("hold_ms", text(&profile.hold_ms)),
        ("controls", profile.controls.as_ref().map(controls)),
    ];
    let settings = (settings.into_iter()).filter_map(|(name, text)| Some((name, text?)));
    // A table can exceed the page that a write may have. A `+` appends to it.
    let lines = profile.modes.iter().flat_map(mode_lines).enumerate();
    let modes = lines.map(|(index, line)| if index == 0 { line } else { format!("+{line}") });
    settings.chain(modes.map(|text| ("modes", text))).collect()
}

/// Returns a line of the table for each run of modes.
pub(super) fn mode_lines(modes: &Modes) -> impl Iterator<Item = String> + '_ {
    modes.runs().map(|run| {
        let mut words = vec![run[0].format.fourcc.to_string()];
        words.extend(run.iter().map(|mode| mode.size.to_string()));
        words.extend(run[0].rates.iter().map(|rate| rate.fraction()));
        words.join(" ")
    })
}

/// Reads a table as the attribute `modes` shows it: lines of formats, sizes and rates.
pub(super) fn parse_modes(table: &str) -> Result<Modes> {
    let mut modes = Modes::default();
    for line in table.lines() {
        let words = || line.split_whitespace();
        let rates: Vec<Rate> = words().flat_map(str::parse).collect();
        for format in words().flat_map(parse_format) {
            for size in words().flat_map(parse_size) {
                let rates = rates.clone();
                modes.add(Mode {
                    format,
                    size,
                    rates,
                })?;
            }
        }
    }
    Ok(modes)
}

fn controls(controls: &Controls) -> String {
    if controls.is_empty() {
        return "none".into();
    }
    let lines = controls.iter().map(|(name, control)| {
        let keys = control
            .table_keys()
            .chain(skip(control).map(|mask| ("skip", mask)));
        let keys = String::from_iter(keys.map(|(key, number)| format!(" {key}={number}")));
        format!("{name}{keys}\n")
    });
    lines.collect()
}

/// Reads the neutral values in a table as the attribute `controls` shows it.
pub(super) fn parse_neutral_values(table: &str) -> BTreeMap<ControlName, i32> {
    let values = table.lines().filter_map(|line| {
        let mut words = line.split_whitespace();
        let name = ControlName::named(words.next()?)?;
        let value = words.find_map(|word| word.strip_prefix("neutral="))?;
        Some((name, value.parse().ok()?))
    });
    values.collect()
}

/// Returns the bit mask of the items that a menu lacks.
fn skip(control: &Control) -> Option<i32> {
    let items = control.items.as_ref()?;
    let first = control.min.unwrap_or(*Control::ITEMS.start());
    let last = control.max.unwrap_or(*Control::ITEMS.end());
    let lacking = (first..=last).filter(|item| !items.contains(item));
    Some(lacking.map(|item| 1 << item).sum())
}
