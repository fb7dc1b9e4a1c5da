// SPDX-License-Identifier: GPL-2.0

//! The controls that the simulator can take over from a listing.

use std::collections::btree_map::Entry;

use v4l2r::bindings::V4L2_CID_EXPOSURE_AUTO;

use super::ListedControl;
use crate::profile::{Control, ControlName, ControlType, Controls};
use crate::report::{list, Warnings};

/// The flags that V4L2 derives from a control's ID and state, so that a copy needs no word on them.
/// An older v4l2-ctl prints has-min-max as a number.
const DERIVED_FLAGS: &[&str] = &["inactive", "slider", "update", "has-min-max", "0x00001000"];

/// The exposure modes that nearly all USB webcams have: manual, and aperture priority.
const USUAL_EXPOSURE_MODES: [i32; 2] = [1, 3];

pub(super) fn imitate(listing: &[ListedControl], warnings: &mut Warnings) -> Controls {
    let mut controls = Controls::new();
    let (mut unknown, mut originals) = (Vec::new(), Vec::new());

    for listed in listing {
        let Some(name) = listed.identify() else {
            unknown.push(&listed.name);
            continue;
        };
        let mut warn = |fault: String| warnings.add(format!("{} {fault}", listed.name));
        let control = match imitate_one(name, listed, &mut warn) {
            Ok(control) => control,
            Err(fault) => {
                warn(format!("{fault}, and is left out"));
                continue;
            }
        };
        if let Entry::Vacant(entry) = controls.entry(name) {
            entry.insert(control);
            originals.push((name, listed));
        } else {
            warn("is listed more than once, and only its first line counts".into());
        }
    }

    for (name, listed) in originals {
        let is_foreign = |flag: &&String| !DERIVED_FLAGS.contains(&flag.as_str());
        for flag in listed.flags.iter().filter(is_foreign) {
            warnings.add(format!("{} will lack the flag {flag}", listed.name));
        }
        let is_inactive = name.is_inactive_among(&controls);
        if listed.has_flag("inactive") != is_inactive {
            warnings.add(format!(
                "{} will be {}, since only an automatic partner decides that",
                listed.name,
                if is_inactive { "inactive" } else { "active" }
            ));
        }
    }
    if !unknown.is_empty() {
        let unknown = list(unknown);
        warnings.add(format!(
            "rcam lacks these controls, which are left out: {unknown}"
        ));
    }
    controls
}

/// Returns the copy of a control. Both a warning and the error continue a sentence about it.
fn imitate_one(
    name: ControlName,
    listed: &ListedControl,
    warn: &mut impl FnMut(String),
) -> Result<Control, &'static str> {
    if listed.has_flag("disabled") {
        return Err("is disabled");
    }
    let kind = listed.kind.ok_or("has a type that rcam's lacks")?;
    let (min, max) = match kind {
        ControlType::Bool => (0, 1),
        _ => (listed.min.zip(listed.max)).ok_or("has no range, as if it were cut off")?,
    };
    let default = listed
        .default
        .ok_or("has no default, as if it were cut off")?;
    let (Ok(min), Ok(max)) = (i32::try_from(min), i32::try_from(max)) else {
        return Err("needs more than 32 bits");
    };
    if min > max {
        return Err("has a min above its max");
    }
    match (kind, name.kind) {
        _ if kind == name.kind => {}
        (_, ControlType::Int) => warn("becomes an integer control".into()),
        (_, ControlType::Bool) if (min, max) == (0, 1) => warn("becomes a switch".into()),
        _ => return Err("has a type that rcam's lacks"),
    }

    let mut control = Control {
        min: Some(min),
        max: Some(max),
        ..Control::default()
    };
    let default = match name.kind {
        ControlType::Menu => shape_menu(&mut control, name, listed, default, warn)?,
        _ => shape_range(&mut control, listed, default, warn),
    };
    control.default = Some(default);

    match listed.value {
        None if listed.has_flag("write-only") => {}
        None => warn("has no value, as if it were cut off; check its default".into()),
        Some(value) if value == i64::from(default) => {}
        Some(value) => {
            control.neutral = admitted(&control, value);
            if control.neutral.is_none() {
                warn(format!(
                    "cannot have the value {value}, and starts at {default}"
                ));
            }
        }
    }
    if name.is_neutral_at_min() && default != min {
        control.neutral = control.initial();
    }
    if name.kind == ControlType::Bool {
        (control.min, control.max, control.step) = (None, None, None);
    }
    Ok(control)
}

fn admitted(control: &Control, value: i64) -> Option<i32> {
    i32::try_from(value).ok().filter(|&it| control.admits(it))
}

/// Gives `control` its step, and returns its default.
fn shape_range(
    control: &mut Control,
    listed: &ListedControl,
    default: i64,
    warn: &mut impl FnMut(String),
) -> i32 {
    let listed_step = listed.step.unwrap_or(1);
    let step = i32::try_from(listed_step).unwrap_or(1).max(1);
    if listed_step != i64::from(step) {
        warn(format!(
            "cannot have the step {listed_step}, and gets {step}"
        ));
    }
    control.step = Some(step);

    admitted(control, default).unwrap_or_else(|| {
        let [min, max, step] = [control.min, control.max, control.step]
            .map(|number| i64::from(number.unwrap_or_default()));
        // Some webcams report nonsense as the default, but start at a sensible value.
        let near = match listed.value {
            Some(value) if !(min..=max).contains(&default) => value,
            _ => default,
        };
        let substitute = min + (near.clamp(min, max) - min) / step * step;
        warn(format!(
            "cannot have the default {default}, and gets {substitute}"
        ));
        substitute as i32
    })
}

/// Gives `control` its items, and returns its default.
fn shape_menu(
    control: &mut Control,
    name: ControlName,
    listed: &ListedControl,
    default: i64,
    warn: &mut impl FnMut(String),
) -> Result<i32, &'static str> {
    let possible = Vec::from_iter(Control::ITEMS.filter(|&item| control.admits(item)));
    let ends = (possible.first().copied(), possible.last().copied());
    if possible.is_empty() {
        return Err("has none of the items that rcam's has");
    }
    if ends != (control.min, control.max) {
        warn(format!("keeps only the items {}", list(&possible)));
        (control.min, control.max) = ends;
    }

    let guesses = listed.items.is_empty() && name.id == V4L2_CID_EXPOSURE_AUTO;
    let shown = match listed.items.as_slice() {
        [] if guesses => &USUAL_EXPOSURE_MODES,
        [] => possible.as_slice(),
        items => items,
    };
    // A list that was cut off may lack the items that the control's own line names.
    let is_in_use = |item: i32| [Some(default), listed.value].contains(&Some(item.into()));
    let mut items = possible.clone();
    items.retain(|&item| shown.contains(&item) || is_in_use(item));
    let first = *items
        .first()
        .ok_or("has none of the items that rcam's has")?;
    if guesses || items.iter().any(|item| !shown.contains(item)) {
        warn(format!(
            "is not listed with all its items, and gets {}; `v4l2-ctl -L` lists them",
            list(&items)
        ));
    }
    control.items = Some(items);

    Ok(admitted(control, default).unwrap_or_else(|| {
        warn(format!(
            "cannot have the default {default}, and gets {first}"
        ));
        first
    }))
}
