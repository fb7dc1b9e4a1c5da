// SPDX-License-Identifier: GPL-2.0

//! What the controls of a webcam do to the picture.
//!
//! The scene suits each control's neutral value: it is well lit, white-balanced and in focus there.
//! So an automatic mode leaves the picture as it is, and a control acts by how far it is from that
//! value.

use super::Registers;
use crate::control_table::{ControlTable, Entry};
use kernel::prelude::*;
use media::{
    imaging::{Effects, Tuning},
    pixel::Rect,
    v4l2::ctrl::{Controls, Id},
};

/// The distance of a control from its neutral value to either end of its range.
const FULL: i64 = Effects::FULL as i64;

/// Each automatic mode, and the control that it takes over.
const PARTNERS: [(Id, Id); 4] = [
    (Id::EXPOSURE_AUTO, Id::EXPOSURE_ABSOLUTE),
    (Id::AUTOGAIN, Id::GAIN),
    (Id::AUTO_WHITE_BALANCE, Id::WHITE_BALANCE_TEMPERATURE),
    (Id::FOCUS_AUTO, Id::FOCUS_ABSOLUTE),
];

/// `V4L2_EXPOSURE_MANUAL` and `V4L2_EXPOSURE_SHUTTER_PRIORITY`.
const MANUAL_EXPOSURES: [i64; 2] = [1, 2];

/// `V4L2_CID_POWER_LINE_FREQUENCY_AUTO`.
const ANY_FREQUENCY: i64 = 3;

/// The magnification at the end of the zoom's range.
const MAX_ZOOM: i64 = 5;

/// More light than this many times the usual leaves nothing but black and white.
const MAX_LIGHT: i64 = 256;

/// Gives each control the value with which it starts, which need not be its default.
pub(super) fn initialise(table: &ControlTable, controls: &mut Controls<'_>) -> Result {
    let mut entries = table.entries().iter();
    entries.try_for_each(|entry| controls.set(entry.id, entry.initial()))
}

/// Marks each control as inactive while its automatic mode is on.
pub(super) fn update_activity(table: &ControlTable, controls: &mut Controls<'_>) -> Result {
    for (_, manual) in PARTNERS {
        if table.find(manual).is_some() {
            let is_automatic = Values { table, controls }.is_automatic(manual);
            controls.activate(manual, !is_automatic)?;
        }
    }
    Ok(())
}

/// Adds the effect of the controls in `table` to `registers`.
pub(super) fn apply(table: &ControlTable, controls: &Controls<'_>, registers: &mut Registers) {
    let values = Values { table, controls };
    let scaled = |id, full: i64| (values.distance(id) * full / FULL) as i32;

    registers.tuning = Tuning {
        brightness: scaled(Id::BRIGHTNESS, 128),
        contrast: Tuning::NEUTRAL.contrast + scaled(Id::CONTRAST, 128),
        saturation: Tuning::NEUTRAL.saturation + scaled(Id::SATURATION, 128),
        hue: scaled(Id::HUE, 180),
        gain: values.expose(registers.tuning.gain),
    };
    let effects = &mut registers.effects;
    effects.warmth = scaled(Id::WHITE_BALANCE_TEMPERATURE, FULL);
    effects.gamma = scaled(Id::GAMMA, FULL);
    effects.sharpness = scaled(Id::SHARPNESS, FULL);
    effects.defocus = scaled(Id::FOCUS_ABSOLUTE, FULL);
    effects.flicker = values
        .get(Id::POWER_LINE_FREQUENCY)
        .is_some_and(|(entry, value)| value != entry.neutral() && value != ANY_FREQUENCY);
    registers.hflip = values.distance(Id::HFLIP) != 0;
    registers.vflip = values.distance(Id::VFLIP) != 0;
    registers.state.crop = values.view(registers.state.crop);
}

/// The values of a camera's controls. They have 32 bits, so no product below overflows.
struct Values<'a> {
    table: &'a ControlTable,
    controls: &'a Controls<'a>,
}

impl Values<'_> {
    /// Returns a control and its value, unless the camera lacks it or sets it automatically.
    fn get(&self, id: Id) -> Option<(&Entry, i64)> {
        let entry = self.table.find(id).filter(|_| !self.is_automatic(id))?;
        Some((entry, self.controls.get(id).ok()?))
    }

    fn is_automatic(&self, id: Id) -> bool {
        let mode = PARTNERS.iter().find(|(_, manual)| *manual == id);
        match mode.map(|&(mode, _)| (mode, self.controls.get(mode))) {
            Some((Id::EXPOSURE_AUTO, Ok(value))) => !MANUAL_EXPOSURES.contains(&value),
            Some((_, Ok(value))) => value != 0,
            _ => false,
        }
    }

    /// Returns how far a control is from its neutral value, from -[`FULL`] to [`FULL`].
    fn distance(&self, id: Id) -> i64 {
        self.get(id).map_or(0, |(entry, value)| {
            let neutral = entry.neutral();
            let end = if value < neutral {
                entry.min
            } else {
                entry.max
            };
            fraction(value - neutral, (i64::from(end) - neutral).abs())
        })
    }

    /// Multiplies `gain` by what the exposure time, the gain and the backlight compensation give.
    fn expose(&self, gain: u32) -> u32 {
        let time = match self.get(Id::EXPOSURE_ABSOLUTE) {
            Some((entry, time)) if entry.neutral() > 0 => fraction(time.max(0), entry.neutral()),
            Some(_) => FULL + self.distance(Id::EXPOSURE_ABSOLUTE),
            // The compensation only moves the target of an automatic exposure.
            None => FULL + self.distance(Id::BACKLIGHT_COMPENSATION) / 2,
        };
        // From a quarter to four times.
        let amplification = match self.distance(Id::GAIN) {
            more @ 0.. => FULL + 3 * more,
            less => FULL + 3 * less / 4,
        };
        let light = (time * amplification / FULL).min(MAX_LIGHT * FULL);
        (i64::from(gain) * light / FULL)
            .try_into()
            .unwrap_or(u32::MAX)
    }

    /// Returns the part of `crop` that zoom, pan and tilt show.
    ///
    /// Turning the camera zooms in as far as it needs to keep the view within the scene.
    fn view(&self, crop: Rect) -> Rect {
        // The neutral zoom shows the whole scene, so no view is wider.
        let zoom = self.distance(Id::ZOOM_ABSOLUTE).max(0);
        // A positive tilt looks up.
        let (right, down) = (
            self.distance(Id::PAN_ABSOLUTE),
            -self.distance(Id::TILT_ABSOLUTE),
        );
        let turn = right.abs().max(down.abs());
        let magnification = (FULL + (MAX_ZOOM - 1) * zoom).max(FULL + turn / 3);

        let place = |start: u32, length: u32, shift: i64| {
            let shown = fraction(length.into(), magnification).max(1);
            let skipped = (i64::from(length) - shown) * (FULL + shift) / (2 * FULL);
            (start + skipped as u32, shown as u32)
        };
        let (left, width) = place(crop.left, crop.width, right);
        let (top, height) = place(crop.top, crop.height, down);
        Rect {
            left,
            top,
            width,
            height,
        }
    }
}

/// Returns `part / whole` in units of 1/[`FULL`], or 0 if `whole` is 0.
fn fraction(part: i64, whole: i64) -> i64 {
    (part * FULL).checked_div(whole).unwrap_or(0)
}
