// SPDX-License-Identifier: GPL-2.0

//! Sets of frame sizes, and the choice of one for a request.

use crate::Size;

/// The sizes from `min` to `max` whose width and height exceed `min` by whole steps.
///
/// Ranges come from sensor drivers and are not trusted: a step of 0 counts as 1, and a maximum
/// below the minimum counts as the minimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SizeRange {
    /// The smallest size.
    pub min: Size,
    /// The upper limit.
    pub max: Size,
    /// The distance between neighbouring widths, and between neighbouring heights.
    pub step: Size,
}

impl SizeRange {
    /// Returns the range that holds `size` alone.
    pub const fn exact(size: Size) -> Self {
        Self {
            min: size,
            max: size,
            step: Size::new(1, 1),
        }
    }

    /// Returns whether the range holds just one size.
    pub fn is_discrete(&self) -> bool {
        self.round_down(self.max) == self.min
    }

    /// Returns whether `size` is one of the range's.
    #[inline]
    pub fn contains(&self, size: Size) -> bool {
        self.round_down(size) == size
    }

    /// Returns the sizes of the range that are multiples of `step`, or `None` if there are none.
    ///
    /// The `max` of the result is itself one of those sizes.
    pub fn aligned(self, step: Size) -> Option<SizeRange> {
        let widths = self.widths().multiples_of(step.width.max(1))?;
        let heights = self.heights().multiples_of(step.height.max(1))?;
        let range = Self {
            min: Size::new(widths.min, heights.min),
            max: Size::new(widths.round_down(u32::MAX), heights.round_down(u32::MAX)),
            step: Size::new(widths.step, heights.step),
        };

        Some(if range.is_discrete() {
            Self::exact(range.min)
        } else {
            range
        })
    }

    /// Rounds each dimension of `size` down into the range, or up to its minimum.
    #[inline]
    fn round_down(&self, size: Size) -> Size {
        // Most ranges are single sizes, and each `VIDIOC_TRY_FMT` goes through a list of them.
        if self.min == self.max {
            return self.min;
        }
        Size::new(
            self.widths().round_down(size.width),
            self.heights().round_down(size.height),
        )
    }

    fn widths(&self) -> Lengths {
        Lengths::new(self.min.width, self.max.width, self.step.width)
    }

    fn heights(&self) -> Lengths {
        Lengths::new(self.min.height, self.max.height, self.step.height)
    }
}

/// Returns the size to grant for `request`, or `None` if there are no ranges.
///
/// Each range offers the request with its width and its height clamped and rounded down, each on
/// its own. The largest offer that fits in the request wins, or the smallest if none fits. Hence a
/// size that a range holds is granted exactly.
pub fn select_size(request: Size, ranges: impl IntoIterator<Item = SizeRange>) -> Option<Size> {
    // The width and height settle ties, so that the order of the ranges does not matter.
    let rank = |size: Size| (size.area(), size.width, size.height);

    // A loop and not `max_by`: folding a caller's chain of iterator adapters makes symbol names
    // that are too long for the kernel.
    let (mut largest, mut smallest) = (None, None);
    for range in ranges {
        let size = range.round_down(request);
        if size == request {
            return Some(size);
        } else if size.fits_in(request) {
            if largest.is_none_or(|most| rank(size) > rank(most)) {
                largest = Some(size);
            }
        } else if largest.is_none() && smallest.is_none_or(|least| rank(size) < rank(least)) {
            smallest = Some(size);
        }
    }
    largest.or(smallest)
}

/// One dimension of a [`SizeRange`].
///
/// # Invariants
///
/// `min <= max` and `step >= 1`.
#[derive(Clone, Copy)]
struct Lengths {
    min: u32,
    max: u32,
    step: u32,
}

impl Lengths {
    fn new(min: u32, max: u32, step: u32) -> Self {
        Self {
            min,
            max: max.max(min),
            step: step.max(1),
        }
    }

    /// Returns the greatest member that does not exceed `length`, or else the least.
    fn round_down(self, length: u32) -> u32 {
        let length = length.min(self.max).max(self.min);
        let excess = length.saturating_sub(self.min).checked_rem(self.step);

        length.saturating_sub(excess.unwrap_or(0))
    }

    /// Returns the members that `factor` divides.
    fn multiples_of(self, factor: u32) -> Option<Self> {
        // Solve `min + steps * step = 0 (mod factor)`. Solutions recur every `period` steps.
        let (gcd, inverse) = extended_gcd(self.step, factor)?;
        if self.min.checked_rem(gcd)? != 0 {
            return None;
        }
        let period = factor.checked_div(gcd)?;
        let steps = i64::from(self.min.checked_div(gcd)?)
            .checked_mul(inverse.checked_neg()?)?
            .checked_rem_euclid(i64::from(period))?;

        let min = u32::try_from(steps)
            .ok()?
            .checked_mul(self.step)?
            .checked_add(self.min)
            .filter(|&min| min <= self.max)?;

        Some(match self.step.checked_mul(period) {
            Some(step) => Self::new(min, self.max, step),
            // A second solution would not fit in 32 bits.
            None => Self::new(min, min, 1),
        })
    }
}

/// Returns the greatest common divisor of `a` and `b`, and an `x` for which `a * x` is congruent to
/// it modulo `b`. The magnitude of `x` is below 2^31.
fn extended_gcd(mut a: u32, mut b: u32) -> Option<(u32, i64)> {
    let (mut x, mut next_x) = (1_i64, 0_i64);

    while let Some(quotient) = a.checked_div(b) {
        (a, b) = (b, a.checked_rem(b)?);
        (x, next_x) = (next_x, x.checked_sub(next_x.checked_mul(quotient.into())?)?);
    }
    Some((a, x))
}
