// SPDX-License-Identifier: GPL-2.0

//! The results, as JSON and as a table.

use crate::samples::Samples;
use serde::{Deserialize, Serialize};
use std::{array, fmt, iter};

/// What is kept of [`Samples`].
#[derive(Deserialize, Serialize)]
struct Summary {
    median: f64,
    min: f64,
    max: f64,
}

impl From<&Samples> for Summary {
    fn from(samples: &Samples) -> Self {
        let (median, [min, max]) = (samples.median(), samples.spread());
        Self { median, min, max }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { median, min, max } = self;
        let digits = if *median < 1.0 { 3 } else { 2 };
        write!(f, "{median:.digits$}")?;
        if min != max {
            write!(f, " ({min:.digits$}-{max:.digits$})")?;
        }
        Ok(())
    }
}

/// What rcam is compared with.
#[derive(Deserialize, Serialize)]
struct Reference {
    name: String,
    value: Summary,
    ratio: f64,
}

/// One row of the results.
#[derive(Deserialize, Serialize)]
pub struct Figure {
    measure: String,
    unit: String,
    rcam: Summary,
    against: Option<Reference>,
    /// The most that the ratio may be, or the median if there is no ratio.
    target: Option<f64>,
    met: Option<bool>,
}

impl Figure {
    /// A figure that stands alone.
    pub fn new(measure: impl Into<String>, unit: &str, rcam: &Samples) -> Self {
        Self {
            measure: measure.into(),
            unit: unit.into(),
            rcam: rcam.into(),
            against: None,
            target: None,
            met: None,
        }
    }

    /// A figure beside that of something else, which was measured in the same rounds.
    pub fn beside(
        measure: impl Into<String>,
        unit: &str,
        rcam: &Samples,
        (name, other): (&str, &Samples),
    ) -> Self {
        Self {
            against: Some(Reference {
                name: name.into(),
                value: other.into(),
                ratio: rcam.over(other).median(),
            }),
            ..Self::new(measure, unit, rcam)
        }
    }

    /// Sets the target, if there is one.
    pub fn at_most(self, target: impl Into<Option<f64>>) -> Self {
        let (target, ratio) = (target.into(), self.against.as_ref().map(|it| it.ratio));
        Self {
            target,
            met: target.map(|most| ratio.unwrap_or(self.rcam.median) <= most),
            ..self
        }
    }

    fn cells(&self) -> [String; 7] {
        let against = self.against.as_ref();
        let verdict = |met| if met { "met" } else { "MISSED" }.to_owned();
        [
            Some(self.measure.clone()),
            Some(self.unit.clone()),
            Some(self.rcam.to_string()),
            against.map(|it| format!("{} {}", it.name, it.value)),
            against.map(|it| format!("{:.3}", it.ratio)),
            self.target.map(|target| target.to_string()),
            self.met.map(verdict),
        ]
        .map(Option::unwrap_or_default)
    }
}

/// Lays `figures` out in columns.
pub fn table(figures: &[Figure]) -> String {
    let head = ["measure", "unit", "rcam", "against", "ratio", "at most", ""].map(String::from);
    let rows = Vec::from_iter(iter::once(head).chain(figures.iter().map(Figure::cells)));
    let widths: [_; 7] = array::from_fn(|at| rows.iter().fold(0, |w, row| row[at].len().max(w)));

    let line = |row: &[String; 7]| {
        let cells = iter::zip(row, widths).map(|(cell, width)| format!("{cell:width$}"));
        Vec::from_iter(cells).join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_for_the_ratio_if_there_is_one() {
        let (ours, theirs) = (Samples::from_iter([3.0, 4.0, 8.0]), 8.0.into());
        let figures = [
            Figure::beside("a", "ms", &ours, ("b", &theirs)).at_most(1.0),
            Figure::new("c", "ms", &ours).at_most(1.0),
        ];
        let expected = "\
measure  unit  rcam              against  ratio  at most
a        ms    4.00 (3.00-8.00)  b 8.00   0.500  1        met
c        ms    4.00 (3.00-8.00)                  1        MISSED
";
        assert_eq!(table(&figures), expected);
    }
}
