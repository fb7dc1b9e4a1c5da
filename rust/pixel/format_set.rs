// SPDX-License-Identifier: GPL-2.0

//! Sets of pixel formats.

use crate::{Format, Fourcc, FORMATS};

/// Some of the rows of [`FORMATS`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FormatSet([u64; 2]);

impl FormatSet {
    /// No format.
    pub const EMPTY: Self = Self([0; 2]);

    /// Returns the formats for which `wanted` holds.
    pub fn matching(mut wanted: impl FnMut(&'static Format) -> bool) -> Self {
        let mut set = Self::EMPTY;
        for format in FORMATS {
            if wanted(format) {
                set.insert(format.fourcc);
            }
        }
        set
    }

    /// Adds a format, and returns whether it is a known one.
    pub fn insert(&mut self, fourcc: Fourcc) -> bool {
        let place = place(fourcc).and_then(|(word, bit)| Some((self.0.get_mut(word)?, bit)));
        place.map(|(word, bit)| *word |= bit).is_some()
    }

    /// Returns whether `format` is a member.
    pub fn contains(self, format: &Format) -> bool {
        place(format.fourcc).is_some_and(|place| self.has(place))
    }

    /// Lists the members, the most preferred first.
    pub fn iter(self) -> impl Iterator<Item = &'static Format> {
        let rows = FORMATS.iter().enumerate();
        rows.filter_map(move |(row, format)| self.has(place_of_row(row)).then_some(format))
    }

    fn has(self, (word, bit): (usize, u64)) -> bool {
        self.0.get(word).is_some_and(|word| word & bit != 0)
    }
}

/// Returns the word and the bit that stand for a format.
fn place(fourcc: Fourcc) -> Option<(usize, u64)> {
    let row = FORMATS.iter().position(|format| format.fourcc == fourcc)?;
    Some(place_of_row(row))
}

fn place_of_row(row: usize) -> (usize, u64) {
    (row / 64, 1_u64.wrapping_shl((row % 64) as u32))
}
