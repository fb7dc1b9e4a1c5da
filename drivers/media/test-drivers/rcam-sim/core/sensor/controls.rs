// SPDX-License-Identifier: GPL-2.0

//! The sensor's controls, and what they do to the picture.

use super::{
    faults::{self, Faults},
    webcam, Registers,
};
use crate::{choices::HiddenControls, control_table::ControlTable, modes::standard};
use kernel::prelude::*;
use media::{
    imaging::{Effects, Pattern, Tuning},
    v4l2::{
        ctrl::{Control, Controls, Id},
        subdev::PadState,
    },
};

/// The analogue gain that leaves the picture as it is.
const UNITY_GAIN: i64 = 16;

const PATTERNS: [Pattern; 5] = [
    Pattern::Scene,
    Pattern::ColorBars,
    Pattern::GreyRamp,
    Pattern::Checkerboard,
    Pattern::White,
];

const PATTERN_NAMES: [&CStr; PATTERNS.len()] = [
    c"Disabled",
    c"Color Bars",
    c"Grey Ramp",
    c"Checkerboard",
    c"Solid White",
];

/// The picture controls of a camera that has no table of its own.
const PICTURE: &[Control] = &[
    Control::integer(Id::BRIGHTNESS, -128..=127, 0),
    Control::integer(Id::CONTRAST, 0..=255, 128),
    Control::integer(Id::SATURATION, 0..=255, 128),
    Control::integer(Id::HUE, -180..=180, 0),
    Control::boolean(Id::HFLIP),
    Control::boolean(Id::VFLIP),
];

const FAULTS: &[Control] = &[
    Control::boolean(faults::REFUSE_FORMAT).named(c"Refuse Format"),
    Control::boolean(faults::REFUSE_START).named(c"Refuse Start"),
    Control::integer(faults::SEED, 0..=1_000_000_000, 0).named(c"Fault Seed"),
    Control::integer(faults::DROPPED, 0..=100, 0).named(c"Dropped Frames (%)"),
    Control::integer(faults::CORRUPT, 0..=100, 0).named(c"Corrupt Frames (%)"),
    Control::integer(faults::SHORT, 0..=100, 0).named(c"Short Frames (%)"),
    Control::integer(faults::DMA_ERRORS, 0..=100, 0).named(c"DMA Errors (%)"),
    Control::integer(faults::LATE, 0..=100, 0).named(c"Late Frames (%)"),
    Control::integer(faults::LATENESS, 1..=2000, 200).named(c"Lateness (ms)"),
    Control::boolean(faults::STALL).named(c"Stall"),
    Control::integer(faults::WRAP_AFTER, 0..=1_000_000, 0).named(c"Wrap Sequence After"),
    Control::integer(faults::UNPLUG_AFTER, 0..=1_000_000, 0).named(c"Unplug After"),
    Control::integer(faults::REPLUG_DELAY, 0..=60_000, 1000).named(c"Replug Delay (ms)"),
];

/// The ranges of the last four depend on the mode: see [`super::timing`].
const SENSOR: &[Control] = &[
    Control::menu(Id::TEST_PATTERN, &PATTERN_NAMES),
    Control::integer(Id::ANALOGUE_GAIN, UNITY_GAIN..=16 * UNITY_GAIN, UNITY_GAIN),
    Control::integer(Id::EXPOSURE, 1..=1, 1),
    Control::integer(Id::HBLANK, 0..=0, 0),
    Control::integer(Id::VBLANK, 0..=0, 0),
    Control::integer(Id::PIXEL_RATE, 1..=1, 1),
];

/// Lists the controls of a sensor whose picture controls are those of `table`, if it has one.
#[inline(never)] // Keeps its locals off the stack while the sensor is registered.
pub(super) fn all(table: Option<&ControlTable>, hidden: HiddenControls) -> Result<KVec<Control>> {
    let mut all = KVec::new();
    match table {
        Some(table) => {
            for entry in table.entries() {
                all.push(entry.to_control(), GFP_KERNEL)?;
            }
        }
        None => all.extend_from_slice(PICTURE, GFP_KERNEL)?,
    }
    for (group, is_hidden) in [
        (SENSOR, hidden.hides_sensor()),
        (FAULTS, hidden.hides_faults()),
    ] {
        for &control in group {
            let control = if is_hidden {
                control.private()
            } else {
                control
            };
            all.push(control, GFP_KERNEL)?;
        }
    }
    Ok(all)
}

/// Works out what the sensor's registers hold in this state.
pub(super) fn registers(
    mut state: PadState,
    table: Option<&ControlTable>,
    controls: &Controls<'_>,
) -> Result<Registers> {
    let number = |id| -> Result<i32> { Ok(controls.get(id)?.try_into()?) };

    // Each factor is a control within its range, so the product has fewer than 40 bits.
    let light = controls.get(Id::EXPOSURE)? * controls.get(Id::ANALOGUE_GAIN)?;
    let neutral_light = controls.default_of(Id::EXPOSURE)? * UNITY_GAIN;
    let gain = (light * i64::from(Tuning::NEUTRAL.gain))
        .checked_div(neutral_light)
        .ok_or(EINVAL)?;

    state.format.code = standard(state.format.code);
    let mut registers = Registers {
        state,
        pattern: *PATTERNS
            .get(usize::try_from(number(Id::TEST_PATTERN)?)?)
            .ok_or(EINVAL)?,
        hflip: false,
        vflip: false,
        tuning: Tuning {
            gain: gain.try_into()?,
            ..Tuning::NEUTRAL
        },
        effects: Effects::NONE,
        exposure: number(Id::EXPOSURE)?.try_into()?,
        analogue_gain: number(Id::ANALOGUE_GAIN)?.try_into()?,
        faults: Faults::read(controls)?,
    };
    if let Some(table) = table {
        webcam::apply(table, controls, &mut registers);
    } else {
        registers.hflip = number(Id::HFLIP)? == 1;
        registers.vflip = number(Id::VFLIP)? == 1;
        registers.tuning.brightness = number(Id::BRIGHTNESS)?;
        registers.tuning.contrast = number(Id::CONTRAST)?;
        registers.tuning.saturation = number(Id::SATURATION)?;
        registers.tuning.hue = number(Id::HUE)?;
    }
    Ok(registers)
}
