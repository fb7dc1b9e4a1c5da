// SPDX-License-Identifier: GPL-2.0

//! Integer arithmetic that cannot panic.

use core::{num::Saturating, ops::Range};

/// A number for formulas that would be unreadable with a method call for each operator.
pub(crate) type Int = Saturating<i64>;

/// Returns `value` as an [`Int`].
pub(crate) fn int(value: impl Into<i64>) -> Int {
    Saturating(value.into())
}

/// Returns the integer nearest to `dividend / divisor`, or 0 if `divisor` is 0.
pub(crate) fn div_round(dividend: Int, divisor: Int) -> Int {
    let biased = dividend + int(divisor.0 / 2);

    int(biased.0.checked_div_euclid(divisor.0).unwrap_or(0))
}

/// Returns `value * numerator / denominator`, rounded down and saturated, or 0 if `denominator` is
/// 0.
pub(crate) fn scale(value: u32, numerator: u32, denominator: u32) -> u32 {
    u64::from(value)
        .saturating_mul(numerator.into())
        .checked_div(denominator.into())
        .map_or(0, |scaled| u32::try_from(scaled).unwrap_or(u32::MAX))
}

/// Cuts `0..length` into `count` cells. Cell `i` starts at `i * length / count`.
pub(crate) fn cells(length: u32, count: u32) -> impl Iterator<Item = Range<u32>> {
    let mut start = 0;

    (1..=count).map(move |next| {
        let end = scale(length, next, count);
        core::mem::replace(&mut start, end)..end
    })
}

/// Returns the `length` numbers from `start` on.
pub(crate) fn span(start: u32, length: u32) -> Range<u32> {
    start..start.saturating_add(length)
}
