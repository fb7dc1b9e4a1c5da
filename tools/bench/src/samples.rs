// SPDX-License-Identifier: GPL-2.0

//! Repeated measurements.

use std::{array, time::Duration};

/// How often each thing is measured.
pub const ROUNDS: usize = 7;

/// The values of one measure, in the order in which they were taken. There is at least one.
#[derive(Clone, Debug)]
pub struct Samples(Vec<f64>);

impl Samples {
    /// The middle value, or the mean of the middle two.
    pub fn median(&self) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0
    }

    /// The least and the greatest value.
    pub fn spread(&self) -> [f64; 2] {
        [f64::min, f64::max].map(|pick| self.0.iter().copied().fold(self.0[0], pick))
    }

    /// Divides round by round, which cancels what slows the whole machine for a while.
    pub fn over(&self, other: &Self) -> Self {
        let pairs = self.0.iter().zip(other.0.iter().cycle());
        pairs.map(|(ours, theirs)| ours / theirs).collect()
    }
}

impl From<f64> for Samples {
    fn from(value: f64) -> Self {
        Self(vec![value])
    }
}

impl FromIterator<f64> for Samples {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let values = Vec::from_iter(values);
        assert!(!values.is_empty(), "nothing was measured");
        Self(values)
    }
}

/// Calls `round` [`ROUNDS`] times. It measures each of several things once, so they take turns.
pub fn alternate<const N: usize>(mut round: impl FnMut() -> [f64; N]) -> [Samples; N] {
    let rounds: Vec<_> = (0..ROUNDS).map(|_| round()).collect();
    array::from_fn(|index| rounds.iter().map(|values| values[index]).collect())
}

/// `duration` in milliseconds.
pub fn ms(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1e3
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_ignores_order_and_outliers() {
        let odd = Samples::from_iter([900.0, 1.0, 2.0]);
        assert_eq!((odd.median(), odd.spread()), (2.0, [1.0, 900.0]));
        assert_eq!(Samples::from_iter([4.0, 1.0, 2.0, 900.0]).median(), 3.0);
    }

    #[test]
    fn a_ratio_pairs_the_rounds() {
        let mut slowness = 0.0;
        let [ours, theirs] = alternate(|| {
            slowness += 1.0;
            [slowness, 2.0 * slowness]
        });
        assert_eq!(ours.over(&theirs).spread(), [0.5, 0.5]);
        assert_eq!(ours.over(&2.0.into()).spread(), [0.5, ROUNDS as f64 / 2.0]);
    }
}
