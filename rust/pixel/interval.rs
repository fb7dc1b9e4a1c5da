// SPDX-License-Identifier: GPL-2.0

//! Frame intervals.

const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// The time from one frame to the next, as a fraction of seconds.
///
/// Equality compares the two parts, so 1/30 differs from 2/60.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Interval {
    /// The number of seconds that `denominator` frames take.
    pub numerator: u32,
    /// The number of frames in `numerator` seconds.
    pub denominator: u32,
}

impl Interval {
    const fn new(numerator: u32, denominator: u32) -> Self {
        Self {
            numerator,
            denominator,
        }
    }

    /// Returns the interval at `fps` frames per second.
    pub const fn from_fps(fps: u32) -> Self {
        Self::new(1, fps)
    }

    /// Returns `numerator / denominator` seconds, in lowest terms.
    ///
    /// If those do not fit in 32 bits, the result is a close fraction that does. A part of the
    /// result is zero only if that argument is.
    ///
    /// # Examples
    ///
    /// ```
    /// use pixel::Interval;
    ///
    /// // Pixels per frame, blanking included, over pixels per second.
    /// assert_eq!(Interval::from_ratio(2200 * 1125, 148_500_000), Interval::from_fps(60));
    /// ```
    pub fn from_ratio(numerator: u64, denominator: u64) -> Self {
        if numerator == 0 || denominator == 0 {
            return Self::new(u32::from(numerator != 0), u32::from(denominator != 0));
        }

        // Euclid's algorithm yields the terms of the continued fraction. Each convergent is in
        // lowest terms and closer than the one before; the last is exact.
        let (mut dividend, mut divisor) = (numerator, denominator);
        let (mut older, mut best) = (Self::new(0, 1), Self::new(1, 0));
        while let Some((term, rest)) = dividend
            .checked_div(divisor)
            .zip(dividend.checked_rem(divisor))
        {
            let Some(next) = best.next_convergent(older, term) else {
                break;
            };
            (older, best) = (best, next);
            (dividend, divisor) = (divisor, rest);
        }

        match (best.numerator, best.denominator) {
            (0, _) => Self::new(1, u32::MAX),
            (_, 0) => Self::new(u32::MAX, 1),
            _ => best,
        }
    }

    /// Returns the convergent that follows `older` and `self`, if it fits.
    fn next_convergent(self, older: Self, term: u64) -> Option<Self> {
        let term = u32::try_from(term).ok()?;
        let next = |last: u32, older: u32| last.checked_mul(term)?.checked_add(older);

        Some(Self::new(
            next(self.numerator, older.numerator)?,
            next(self.denominator, older.denominator)?,
        ))
    }

    /// Returns the interval in nanoseconds, rounded down, or `None` if either part is zero.
    pub fn as_nanos(self) -> Option<u64> {
        if self.numerator == 0 {
            return None;
        }
        u64::from(self.numerator)
            .checked_mul(NANOS_PER_SECOND)?
            .checked_div(u64::from(self.denominator))
    }

    /// Returns the candidate whose duration is nearest to that of `self`; of equals, the first.
    ///
    /// Candidates with a zero part are passed over. Returns `None` if none is left, and also if
    /// `self` has a zero part, which is how an application asks for the default.
    pub fn nearest(self, candidates: impl IntoIterator<Item = Interval>) -> Option<Interval> {
        let wanted = self.as_nanos()?;

        candidates
            .into_iter()
            .filter_map(|candidate| Some((candidate, candidate.as_nanos()?.abs_diff(wanted))))
            .min_by_key(|&(_, distance)| distance)
            .map(|(candidate, _)| candidate)
    }
}
