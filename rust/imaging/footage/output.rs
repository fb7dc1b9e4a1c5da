// SPDX-License-Identifier: GPL-2.0

//! One line of the frame, as a row for each component.
//!
//! This is where the bars and the flips come in. What lies before it knows only the visible
//! samples, in the order of the footage.

use super::{
    axis::{chroma_size, sample_size, Placement},
    pack::pack,
};
use crate::{
    color::{Color, Quantizer, COMPONENTS},
    packing::{Packing, Samples, Subsampling},
    scratch::{copy, load, Scratch},
    scratch_len, Model, Picture, Sink, Size,
};
use core::{num::Wrapping, ops::Range};

/// The line that is being drawn.
pub(super) struct Output<'a> {
    picture: &'a Picture,
    rows: [Row<'a>; COMPONENTS],
    quantizer: Quantizer,
    /// The room for a row of any plane.
    packed: &'a mut [u8],
    /// The first column that shows footage.
    left: u32,
    /// The number of the line in the frame.
    y: u32,
}

impl<'a> Output<'a> {
    /// Returns the number of scratch bytes that suffice for [`Self::new`].
    pub(super) const fn scratch_len(width: u32) -> usize {
        (width as usize)
            .saturating_mul(COMPONENTS)
            .saturating_add(scratch_len(width))
    }

    /// Makes a line of unspecified contents, unless `scratch` is too short.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(super) fn new<'scratch: 'a>(
        picture: &'a Picture,
        placement: &Placement,
        scratch: &mut Scratch<'scratch>,
    ) -> Option<Self> {
        let Picture { format, size, .. } = *picture;
        let quantizer = Quantizer::new(format, picture.encoding, picture.range)?.in_bytes();
        let Samples(black) = quantizer.quantize(Color::BLACK);
        let mut row = |component, black: u16| {
            let pitch = sample_size(component, chroma_size(format));
            let len = match format.model() {
                Model::Grey if component != 0 => 0,
                _ => size.width.checked_div(pitch.width)?,
            };
            Some(Row {
                samples: scratch.take(len as usize)?,
                pitch,
                columns: placement.horizontal.visible(pitch.width),
                rows: placement.vertical.visible(pitch.height),
                black: black as u8,
            })
        };

        Some(Self {
            picture,
            rows: [row(0, black[0])?, row(1, black[1])?, row(2, black[2])?],
            quantizer,
            packed: scratch.take(scratch_len(size.width))?,
            left: placement.horizontal.visible(1).start,
            y: 0,
        })
    }

    /// Moves on to line `y` of the frame.
    pub(super) fn start(&mut self, y: u32) {
        self.y = y;
    }

    /// Returns the samples of `component` that this line needs from the footage, if any, and the
    /// number of their row among the visible ones.
    pub(super) fn wanted(&mut self, component: usize) -> Option<(u32, &mut [u8])> {
        let line = self.unflipped_line();
        let row = self.rows.get_mut(component)?;
        let index = row.visible_index(line).filter(|_| row.ends_at(self.y))?;

        Some((index, row.visible()?))
    }

    /// Takes the visible part of the line from `pixels`, and averages those that share chroma.
    pub(super) fn subsample(&mut self, pixels: &[&mut [u8]; COMPONENTS]) {
        for (row, pixels) in self.rows.iter_mut().zip(pixels) {
            let (pitch, is_lower) = (row.pitch, row.pitch.height == 2 && self.y % 2 == 1);
            let samples = row.visible().unwrap_or_default();
            if pitch.width > 1 && pixels.len() > samples.len() {
                let paired = pixels.get(self.left as usize % 2..).unwrap_or_default();
                halve(paired, is_lower, samples);
            } else if is_lower {
                for (sample, &lower) in samples.iter_mut().zip(&**pixels) {
                    *sample = (u16::from(*sample).wrapping_add(lower.into()) / 2) as u8;
                }
            } else {
                copy(samples, pixels);
            }
        }
    }

    /// Darkens the visible part of the line to `light`, out of 256.
    pub(super) fn dim(&mut self, light: u32) {
        for row in self.rows.iter_mut().filter(|row| row.ends_at(self.y)) {
            let shadow = Wrapping(u32::from(row.black)) * (Wrapping(256) - Wrapping(light));
            for sample in row.visible().unwrap_or_default() {
                let lit = Wrapping(u32::from(*sample)) * Wrapping(light);
                *sample = ((lit + shadow + Wrapping(128)) >> 8).0 as u8;
            }
        }
    }

    /// Paints `columns` of a line that is not flipped. Shared chroma belongs to the first pixel.
    pub(super) fn paint(&mut self, columns: Range<u32>, color: Color) {
        let Samples(levels) = self.quantizer.quantize(color);

        for (row, level) in self.rows.iter_mut().zip(levels) {
            let index = |x: u32| x.div_ceil(row.pitch.width.max(1)) as usize;
            let run = row
                .samples
                .get_mut(index(columns.start)..index(columns.end));
            run.unwrap_or_default().fill(level as u8);
        }
    }

    /// Completes the line, and hands it to `sink`.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(super) fn emit(&mut self, sink: &mut dyn Sink) {
        let (line, odd) = (self.unflipped_line(), self.y % 2 == 1);
        let Picture { format, size, .. } = *self.picture;

        for row in &mut self.rows {
            if row.ends_at(self.y) {
                row.paint_bars(line);
                if self.picture.hflip {
                    row.samples.reverse();
                }
            }
        }

        let [first, second, third] = &self.rows;
        let components = [&*first.samples, &*second.samples, &*third.samples];
        for (plane, packing) in format.planes.iter().enumerate() {
            if odd || !matches!(packing, Packing::Chroma(_, Subsampling::S420)) {
                let len = packing.row_bytes(size.width).unwrap_or(0) as usize;
                let packed = self.packed.get_mut(..len).unwrap_or_default();
                sink.write_row(plane, pack(packing, &components, odd, packed));
            }
        }
    }

    fn unflipped_line(&self) -> u32 {
        if self.picture.vflip {
            let last = self.picture.size.height.saturating_sub(1);
            last.saturating_sub(self.y)
        } else {
            self.y
        }
    }
}

/// One component of an [`Output`].
struct Row<'a> {
    /// Empty if the format lacks the component.
    samples: &'a mut [u8],
    /// The pixels that share a sample.
    pitch: Size,
    /// The samples that show footage.
    columns: Range<u32>,
    /// The rows of samples that show footage.
    rows: Range<u32>,
    black: u8,
}

impl Row<'_> {
    /// Returns whether line `y` of the frame is the last that shares a row of samples.
    fn ends_at(&self, y: u32) -> bool {
        self.pitch.height == 1 || y % 2 == 1
    }

    /// Returns which of the visible rows `line` is in.
    fn visible_index(&self, line: u32) -> Option<u32> {
        let row = line.checked_div(self.pitch.height)?;

        row.checked_sub(self.rows.start)
            .filter(|_| row < self.rows.end)
    }

    fn visible(&mut self) -> Option<&mut [u8]> {
        self.samples
            .get_mut(self.columns.start as usize..self.columns.end as usize)
    }

    fn paint_bars(&mut self, line: u32) {
        let Range { start, end } = match self.visible_index(line) {
            Some(_) => self.columns.clone(),
            None => 0..0,
        };

        for bar in [0..start as usize, end as usize..self.samples.len()] {
            let bar = self.samples.get_mut(bar).unwrap_or_default();
            bar.fill(self.black);
        }
    }
}

/// Averages pairs of `pixels`. The lower of two lines is also averaged with what `samples` holds.
fn halve(pixels: &[u8], is_lower: bool, samples: &mut [u8]) {
    for (sample, pair) in samples.iter_mut().zip(pixels.chunks_exact(2)) {
        let [left, right] = load(pair);
        let sum = u16::from(left).wrapping_add(right.into());
        // The upper line has been rounded up, so this leans the other way.
        *sample = if is_lower {
            (sum.wrapping_add(u16::from(*sample) << 1).wrapping_add(1) / 4) as u8
        } else {
            sum.div_ceil(2) as u8
        };
    }
}
