// SPDX-License-Identifier: GPL-2.0

//! Filling the table of a sensor that follows its producer: the producer's mode, and then its own.

use super::table::{code_for, rates, Mode, ModeTable, NANOS};
use crate::sizes::SMALLEST_WINDOW;
use core::iter;
use kernel::{alloc::flags::GFP_KERNEL_ACCOUNT, prelude::*};
use media::{
    imaging::Footage,
    pixel::{Format, Fourcc, Interval, Model, Size, SizeRange},
    v4l2::colorimetry::Colorimetry,
};

/// The rates that the producer's size has after the producer's own, in frames a second.
const OTHER_RATES: [u32; 6] = [30, 25, 20, 15, 10, 5];

impl ModeTable {
    /// Returns a table that begins with the mode of `footage`, and goes on with those of `self`.
    pub(crate) fn led_by(&self, footage: &Footage, interval: Interval) -> Result<Self> {
        // No camera can have the formats that only a feed takes.
        let first = Format::find(footage.format.fourcc).or(Format::find(Fourcc::new(b"YUYV")));
        let first = first.ok_or(EINVAL)?;

        let interval = Interval::from_ratio(interval.numerator.into(), interval.denominator.into());
        let is_possible = |it: &Interval| it.as_nanos().is_some_and(|it| NANOS.contains(&it));
        let interval = Some(interval).filter(is_possible);
        let others = OTHER_RATES.map(Interval::from_fps);
        let rates = rates(Iterator::chain(interval.into_iter(), others))?;

        // Only frames of the producer's size can pass untouched. A reader of others gets the usual.
        let colorimetry = Colorimetry::default().with_ycbcr(footage.encoding, footage.range);
        let is_ycbcr = footage.format.model() == Model::Yuv;
        let mut table = Self {
            usual_interval: interval,
            usual_colorimetry: is_ycbcr.then_some((footage.size, colorimetry)),
            ..Self::default()
        };

        for format in Iterator::chain(iter::once(first), self.formats_with_own_code()) {
            let modes = table.modes_mut(code_for(format), format)?;

            // Footage can become any format but H.264 and HEVC.
            if modes.is_empty() && (format == first || !format.is_inter_coded()) {
                let sizes = SizeRange::exact(nearest_size(footage.size, format));
                let rates = rates.clone();
                modes.push(Mode { sizes, rates }, GFP_KERNEL_ACCOUNT)?;
            }
        }
        for row in &self.rows {
            let modes = table.modes_mut(row.code, row.format)?;
            let leading = modes.first().map(|mode| mode.sizes);
            for mode in row.modes.iter().filter(|it| Some(it.sizes) != leading) {
                modes.push(mode.clone(), GFP_KERNEL_ACCOUNT)?;
            }
        }
        Ok(table)
    }
}

/// Returns the nearest size to `size` that a sensor can send in `format`.
fn nearest_size(size: Size, format: &Format) -> Size {
    let fit = |length: u32, least, step: u32| (length - length % step.max(1)).max(least);
    Size::new(
        fit(size.width, SMALLEST_WINDOW.width, format.step().width),
        fit(size.height, SMALLEST_WINDOW.height, format.step().height),
    )
}
