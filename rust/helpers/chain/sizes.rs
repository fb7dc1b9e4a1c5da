// SPDX-License-Identifier: GPL-2.0

//! Finding out which of its listed sizes a sensor really grants.

use super::path::Hop;
use kernel::prelude::*;
use pixel::{BusCode, Size, SizeRange};
use v4l2::{format::BusFormat, selection::Target};

/// The steps between sizes that are tried. A list cannot state one.
const STEPS: [u32; 6] = [1, 2, 4, 8, 16, 32];

/// Returns whether the list of `sensor` may not hold: it is cropped, or its size follows an input.
fn is_doubtful(sensor: Hop<'_>) -> bool {
    let size = |target| sensor.source.get_selection(target).map(|rect| rect.size());
    let is_cropped = size(Target::Crop).is_ok_and(|crop| size(Target::CropBounds) != Ok(crop));
    is_cropped || sensor.source.sinks().next().is_some()
}

/// Returns what `sensor` makes of each of the `listed` ranges, less those that repeat the last.
pub(super) fn granted(
    sensor: Hop<'_>,
    code: BusCode,
    listed: &[SizeRange],
) -> Result<KVec<SizeRange>> {
    let is_doubtful = is_doubtful(sensor);
    let mut granted = KVec::with_capacity(listed.len(), GFP_KERNEL)?;
    for &listed in listed {
        let range = match is_doubtful.then(|| measure(sensor, code, listed)) {
            Some(Ok(measured)) => measured,
            Some(Err(ENOMEM)) => return Err(ENOMEM),
            // Some sensors try nothing while they stream.
            Some(Err(_)) | None => listed,
        };
        if granted.last() != Some(&range) {
            granted.push_within_capacity(range)?;
        }
    }
    Ok(granted)
}

/// Tries the ends of `listed`, and the steps in it.
fn measure(sensor: Hop<'_>, code: BusCode, listed: SizeRange) -> Result<SizeRange> {
    sensor.trying(|sensor| {
        let grant = |size| {
            sensor
                .produce(BusFormat::new(code, size))
                .map(|format| format.size)
        };
        let (min, max) = (grant(listed.min)?, grant(listed.max)?);

        let (mut across, mut down) = (None, None);
        for step in STEPS.into_iter().filter(|_| min != max) {
            let next = Size::new(
                min.width.saturating_add(step),
                min.height.saturating_add(step),
            );
            let answer = grant(next)?;
            across = across.or((answer.width == next.width).then_some(step));
            down = down.or((answer.height == next.height).then_some(step));
        }
        let step = Size::new(
            across.unwrap_or(max.width.abs_diff(min.width)),
            down.unwrap_or(max.height.abs_diff(min.height)),
        );
        Ok(SizeRange { min, max, step })
    })
}
