// SPDX-License-Identifier: GPL-2.0

//! Lists that stand in for ranges of sizes and rates, since a table of modes has no ranges.

use pixel::{Size, MAX_SIZE};

use crate::profile::Rate;
use crate::report::{list, Warnings};

/// The sizes that applications commonly ask for. A camera starts in its first size.
const COMMON_SIZES: [Size; 9] = [
    Size::new(640, 480),
    Size::new(160, 120),
    Size::new(320, 240),
    Size::new(640, 360),
    Size::new(800, 600),
    Size::new(1024, 768),
    Size::new(1280, 720),
    Size::new(1920, 1080),
    Size::new(3840, 2160),
];

const COMMON_RATES: [u32; 8] = [120, 60, 50, 30, 25, 15, 10, 5];

/// Returns the common sizes that are in a range, and its largest if the simulator reaches that.
pub(super) fn sample_sizes(min: Size, max: Size, step: Size, warnings: &mut Warnings) -> Vec<Size> {
    let is_in_range = |size: &Size| {
        min.fits_in(*size)
            && size.fits_in(max)
            && (size.width - min.width) % step.width.max(1) == 0
            && (size.height - min.height) % step.height.max(1) == 0
    };
    let mut sizes = Vec::from_iter(COMMON_SIZES.into_iter().filter(is_in_range));
    if sizes.is_empty() || (max.fits_in(MAX_SIZE) && !sizes.contains(&max)) {
        sizes.push(max);
    }
    if min != max {
        warnings.add(format!(
            "the range of sizes from {min} to {max} becomes the list {}; --size gives others",
            list(&sizes)
        ));
    }
    sizes
}

/// Returns the fastest rate of a range, and the common rates that are in it.
pub(super) fn sample_rates(slowest: Rate, fastest: Rate, warnings: &mut Warnings) -> Vec<Rate> {
    let common = COMMON_RATES.into_iter().map(Rate::whole);
    let mut rates = vec![fastest];
    rates.extend(common.filter(|rate| (slowest..fastest).contains(rate)));
    if slowest != fastest {
        warnings.add(format!(
            "the range of rates from {slowest} to {fastest} becomes the list {}; \
             --rate gives others",
            list(&rates)
        ));
    }
    rates
}
