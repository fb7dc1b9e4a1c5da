// SPDX-License-Identifier: GPL-2.0

//! Where the rows of a frame go.

use crate::{Runs, MAX_PLANES};

/// The destination of a rendered frame.
pub trait Sink {
    /// Takes the next row of a colour plane.
    ///
    /// `plane` is an index into [`Layout::planes`], and `row` has that plane's `row_bytes`. The
    /// rows of each plane come from top to bottom, interleaved with those of the others.
    ///
    /// [`Layout::planes`]: pixel::Layout::planes
    fn write_row(&mut self, plane: usize, row: &[u8]);

    /// Takes the next row likewise, together with a quicker way to write it.
    fn write_runs(&mut self, plane: usize, row: Runs<'_>) {
        self.write_row(plane, row.bytes());
    }

    /// Takes the next lines of the image, which are all alike.
    fn write_band(&mut self, band: &Band<'_>) {
        for line in 0..band.lines {
            for (plane, rows) in band.planes().filter(|(_, rows)| line < rows.count) {
                match rows.runs {
                    Some(runs) => self.write_runs(plane, runs),
                    None => self.write_row(plane, rows.bytes),
                }
            }
        }
    }
}

/// Equal rows of one colour plane.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct EqualRows<'a> {
    /// The bytes of each.
    pub bytes: &'a [u8],
    /// Where those repeat, if that is the quicker way to write them.
    pub runs: Option<Runs<'a>>,
    /// The number of rows, which is not 0.
    pub count: u32,
}

/// Lines of an image that are all alike.
pub struct Band<'a> {
    pub(crate) lines: u32,
    pub(crate) planes: [Option<EqualRows<'a>>; MAX_PLANES],
}

impl<'a> Band<'a> {
    /// Returns each colour plane that has rows in the band, by its index.
    #[inline]
    pub fn planes(&self) -> impl Iterator<Item = (usize, &EqualRows<'a>)> {
        let planes = self.planes.iter().enumerate();

        planes.filter_map(|(plane, rows)| Some((plane, rows.as_ref()?)))
    }
}
