// SPDX-License-Identifier: GPL-2.0

//! What the guest's clock measures.

use crate::{figure::Figure, samples::Samples};
use clap::ValueEnum;

/// The meaning of a millisecond, which depends on how the guest was booted.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Meter {
    /// On the steady clock, it is a million instructions
    Instructions,
    /// On the free clock, it is time
    Time,
}

/// The most that a ratio may be by each [`Meter`].
#[derive(Clone, Copy)]
pub struct Target {
    pub instructions: Option<f64>,
    pub time: Option<f64>,
}

impl Target {
    pub const NONE: Self = Self {
        instructions: None,
        time: None,
    };

    pub const fn new(instructions: f64, time: f64) -> Self {
        Self {
            instructions: Some(instructions),
            time: Some(time),
        }
    }

    pub const fn both(ratio: f64) -> Self {
        Self::new(ratio, ratio)
    }
}

impl Meter {
    /// Returns the figure for milliseconds of the guest beside those of `other`.
    pub(super) fn compare(
        self,
        measure: impl Into<String>,
        rcam: &Samples,
        other: (&str, &Samples),
        target: Target,
    ) -> Figure {
        self.figure(["M instr.", "ms"], measure.into(), rcam, other, target)
    }

    /// Like [`Meter::compare`], for microseconds.
    pub(super) fn compare_calls(
        self,
        measure: String,
        rcam: &Samples,
        other: (&str, &Samples),
        target: Target,
    ) -> Figure {
        self.figure(["k instr.", "us"], measure, rcam, other, target)
    }

    fn figure(
        self,
        [instructions, time]: [&str; 2],
        measure: String,
        rcam: &Samples,
        other: (&str, &Samples),
        target: Target,
    ) -> Figure {
        let (unit, target) = match self {
            Self::Instructions => (instructions, target.instructions),
            Self::Time => (time, target.time),
        };
        Figure::beside(measure, unit, rcam, other).at_most(target)
    }
}
