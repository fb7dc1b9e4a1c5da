// SPDX-License-Identifier: GPL-2.0

//! Exact frame rates.

use std::{cmp::Ordering, fmt, str::FromStr, time::Duration};

use anyhow::{Context, Error, Result};
use pixel::Interval;
use serde::Deserialize;

use super::settings::parse_unquoted;

/// A number of frames a second, as a positive fraction in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Rate {
    frames: u32,
    seconds: u32,
}

impl Rate {
    /// The rate of a mode for which none is known.
    pub const USUAL: Self = Self::whole(30);

    const SLOWEST: Self = Self {
        frames: 1,
        seconds: 10,
    };
    const FASTEST: Self = Self::whole(1000);

    /// Returns the rate of `frames` a second, which is not 0.
    pub(crate) const fn whole(frames: u32) -> Self {
        Self { frames, seconds: 1 }
    }

    /// Returns the rate of `frames` in `seconds`, unless either is 0.
    pub fn new(frames: u64, seconds: u64) -> Option<Self> {
        let interval = Interval::from_ratio(seconds, frames);
        (frames != 0 && seconds != 0).then_some(Self {
            frames: interval.denominator,
            seconds: interval.numerator,
        })
    }

    /// Returns the likeliest rate that v4l2-ctl, which rounds to three decimals, prints as `text`.
    ///
    /// So 29.970 is NTSC's 30000/1001, and 3.333 is 10/3.
    pub fn from_rounded(text: &str) -> Option<Self> {
        let printed = Self::from_decimal(text)?;
        let nearest = |seconds: u64, step: u64| {
            let steps = (printed.as_f64() * seconds as f64 / step as f64).round();
            Self::new((steps as u64).checked_mul(step)?, seconds)
        };
        let ntsc = nearest(1001, 3000);
        let simple = (2..=12).map(|seconds| nearest(seconds, 1));
        let mut guesses = [nearest(1, 1), ntsc].into_iter().chain(simple).flatten();
        let guess = guesses.find(|guess| (guess.as_f64() - printed.as_f64()).abs() < 0.0005);
        guess.or(Some(printed))
    }

    fn from_decimal(text: &str) -> Option<Self> {
        let (whole, decimals) = text.split_once('.').unwrap_or((text, ""));
        let seconds = 10_u64.checked_pow(decimals.len().try_into().ok()?)?;
        Self::new(format!("{whole}{decimals}").parse().ok()?, seconds)
    }

    /// Returns whether the simulator can run at this rate.
    pub fn is_possible(self) -> bool {
        (Self::SLOWEST..=Self::FASTEST).contains(&self)
    }

    /// Returns the rate as `FRAMES/SECONDS`.
    pub fn fraction(self) -> String {
        format!("{}/{}", self.frames, self.seconds)
    }

    /// Returns the time from one frame to the next.
    pub fn interval(self) -> Duration {
        Duration::from_secs(self.seconds.into()) / self.frames
    }

    /// Returns that time as an exact fraction of a second.
    pub(crate) fn time_per_frame(self) -> Interval {
        Interval {
            numerator: self.seconds,
            denominator: self.frames,
        }
    }

    fn as_f64(self) -> f64 {
        f64::from(self.frames) / f64::from(self.seconds)
    }
}

impl Ord for Rate {
    fn cmp(&self, other: &Self) -> Ordering {
        let scaled = |a: &Self, b: &Self| u64::from(a.frames) * u64::from(b.seconds);
        scaled(self, other).cmp(&scaled(other, self))
    }
}

impl PartialOrd for Rate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Takes a decimal or a fraction exactly, if the simulator can run at it.
impl FromStr for Rate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let fraction = |(a, b): (&str, &str)| Self::new(a.parse().ok()?, b.parse().ok()?);
        let rate = (text.split_once('/')).map_or_else(|| Self::from_decimal(text), fraction);
        rate.filter(|rate| rate.is_possible()).with_context(|| {
            format!(
                "{text:?} is no frame rate; give one from {} to {}, as in 30, 7.5 or 30000/1001",
                Self::SLOWEST,
                Self::FASTEST
            )
        })
    }
}

impl TryFrom<toml::Value> for Rate {
    type Error = Error;

    fn try_from(value: toml::Value) -> Result<Self> {
        parse_unquoted(&value)
    }
}

/// Gives a decimal where three places are exact, and otherwise the fraction.
impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match 1000 % self.seconds {
            0 => self.as_f64().fmt(f),
            _ => self.fraction().fmt(f),
        }
    }
}
