// SPDX-License-Identifier: GPL-2.0

//! Frame intervals.

use crate::random::{for_all, Random};
use pixel::Interval;

fn interval(numerator: u32, denominator: u32) -> Interval {
    Interval {
        numerator,
        denominator,
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 {
        a
    } else {
        gcd(b, a % b)
    }
}

fn seconds(interval: Interval) -> f64 {
    f64::from(interval.numerator) / f64::from(interval.denominator)
}

fn any_interval(random: &mut Random) -> Interval {
    interval(random.any(), random.any())
}

#[test]
fn nanoseconds_are_exact_unless_a_part_is_zero() {
    for_all(20_000, |random| {
        let any = any_interval(random);
        let expected = (any.numerator != 0 && any.denominator != 0)
            .then(|| u128::from(any.numerator) * 1_000_000_000 / u128::from(any.denominator));

        assert_eq!(any.as_nanos().map(u128::from), expected);
    });
}

#[test]
fn a_ratio_that_fits_is_reduced_exactly() {
    for_all(20_000, |random| {
        let [n, d, factor] = [(); 3].map(|()| u64::from(random.any().max(1)));
        let expected = interval((n / gcd(n, d)) as u32, (d / gcd(n, d)) as u32);

        assert_eq!(Interval::from_ratio(n * factor, d * factor), expected);
    });
}

#[test]
fn a_ratio_that_does_not_fit_is_close() {
    for_all(20_000, |random| {
        let [n, d] = [(); 2].map(|()| (random.bits() >> random.within(0..=63)).max(1));
        let limit = f64::from(u32::MAX);
        let ideal = (n as f64 / d as f64).clamp(1.0 / limit, limit);
        let result = Interval::from_ratio(n, d);

        assert!(
            (seconds(result) / ideal - 1.0).abs() < 1e-9,
            "{n}/{d}: {result:?}"
        );
        assert_eq!(gcd(result.numerator.into(), result.denominator.into()), 1);
    });
}

#[test]
fn a_ratio_with_a_zero_has_no_duration() {
    for (n, d) in [(0, 0), (0, 7), (7, 0), (u64::MAX, 0)] {
        assert_eq!(Interval::from_ratio(n, d).as_nanos(), None);
    }
}

#[test]
fn no_candidate_is_nearer_than_the_nearest() {
    for_all(20_000, |random| {
        let wanted = any_interval(random);
        let all: Vec<_> = (0..random.within(0..=5))
            .map(|_| any_interval(random))
            .collect();
        let valid: Vec<_> = all.iter().filter(|c| c.as_nanos().is_some()).collect();
        let distance = |candidate| (seconds(candidate) - seconds(wanted)).abs();

        let Some(nearest) = wanted.nearest(all.iter().copied()) else {
            assert!(valid.is_empty() || wanted.as_nanos().is_none());
            return;
        };
        assert!(valid.contains(&&nearest));
        for &other in valid {
            assert!(distance(nearest) <= distance(other) + 2e-9 + seconds(wanted) * 1e-15);
        }
    });
}

#[test]
fn ntsc_rate_gets_30_fps() {
    let rates = [120, 60, 30, 25, 5].map(Interval::from_fps);

    assert_eq!(interval(1001, 30_000).nearest(rates), Some(interval(1, 30)));
    assert_eq!(interval(0, 0).nearest(rates), None);
}
