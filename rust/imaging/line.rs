// SPDX-License-Identifier: GPL-2.0

//! One line of an image, kept in its final bytes.
//!
//! This is the half of rendering that knows formats. It takes runs of [`Samples`], and does not
//! care where they come from.

use crate::{
    math::span,
    packing::{Pack, Packing, Samples, Subsampling},
    scratch::{copy, Scratch},
    Band, EqualRows, Format, Runs, Sink, MAX_PLANES,
};
use core::ops::Range;

/// The most bytes that a [`Line`] holds for a pixel: 32-bit RGB, or two rows of 16-bit Bayer.
const MAX_PIXEL_BYTES: usize = 4;

/// The number of groups that are stored one by one before copying them becomes cheaper.
const SEED_GROUPS: usize = 16;

/// A longer run of bytes is copied, because an emulator takes `memset()` a byte at a time.
const MAX_MEMSET: usize = 128;

/// How often a row has to be written to make up for finding its runs.
const MIN_USES: u32 = 12;

/// Returns the number of scratch bytes that suffice to render any pattern of up to `width` columns
/// without effects.
pub const fn scratch_len(width: u32) -> usize {
    let bytes = (width as usize).saturating_mul(MAX_PIXEL_BYTES);

    bytes.saturating_add(Runs::lengths_len(bytes))
}

/// A line of pixels, packed for each colour plane.
///
/// It keeps its contents from one line of the image to the next, so only changes need painting.
pub(crate) struct Line<'a> {
    rows: [Option<Row<'a>>; MAX_PLANES],
}

impl<'a> Line<'a> {
    /// Makes a line of unspecified contents in `scratch`, if that is long enough.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(crate) fn new(format: &Format, width: u32, scratch: &'a mut [u8]) -> Option<Self> {
        let mut scratch = Scratch(scratch);
        let mut rows = [const { None }; MAX_PLANES];
        let mut slots = rows.iter_mut();

        for (plane, packing) in (0..=u8::MAX).zip(format.planes) {
            let len = usize::try_from(packing.row_bytes(width)?).ok()?;
            for &turn in Turn::all_of(packing) {
                let memory = [scratch.take(len)?, scratch.take(Runs::lengths_len(len))?];
                *slots.next()? = Some(Row::new(memory, packing, plane, turn));
            }
        }
        Some(Self { rows })
    }

    /// Sets the colour that [`Self::fill`] uses.
    pub(crate) fn set_ink(&mut self, samples: Samples) {
        for row in self.rows.iter_mut().flatten() {
            row.ink = row.packing.pack(samples, row.turn == Turn::Odd);
        }
    }

    /// Paints `columns`, which must be inside the line.
    pub(crate) fn fill(&mut self, columns: Range<u32>) {
        for row in self.rows.iter_mut().flatten() {
            row.fill(columns.clone());
        }
    }

    /// Hands the line to `sink` as each of `lines` of the image.
    pub(crate) fn emit(&mut self, lines: Range<u32>, sink: &mut dyn Sink) {
        // Even and odd lines of a Bayer format differ, and so make no band.
        if matches!(&self.rows, [Some(first), ..] if first.turn == Turn::Even) {
            lines.for_each(|y| self.emit_band(span(y, 1), sink));
        } else if !lines.is_empty() {
            self.emit_band(lines, sink);
        }
    }

    #[inline(never)] // Keeps the stack frame of the caller small.
    fn emit_band(&mut self, lines: Range<u32>, sink: &mut dyn Sink) {
        let mut band = Band {
            lines: lines.len() as u32,
            planes: [None; MAX_PLANES],
        };

        for row in self.rows.iter_mut().flatten() {
            let slot = band.planes.get_mut(usize::from(row.plane));
            if let (Some(slot), count @ 1..) = (slot, row.turn.count(&lines)) {
                *slot = Some(row.repeated(count));
            }
        }
        sink.write_band(&band);
    }
}

/// The lines of the image at which a [`Row`] is emitted.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    Always,
    Even,
    Odd,
}

impl Turn {
    /// Returns the turn of each row that a plane needs.
    fn all_of(packing: &Packing) -> &'static [Self] {
        match packing {
            Packing::Bayer(..) => &[Self::Even, Self::Odd],
            // Taking the lower line of each pair keeps colour out of the strip at the bottom.
            Packing::Chroma(_, Subsampling::S420) => &[Self::Odd],
            _ => &[Self::Always],
        }
    }

    /// Returns how many of `lines` have this turn.
    fn count(self, lines: &Range<u32>) -> u32 {
        let before = |y: u32| match self {
            Self::Always => y,
            Self::Even => y.div_ceil(2),
            Self::Odd => y / 2,
        };

        before(lines.end).saturating_sub(before(lines.start))
    }
}

/// What is known of the runs of a [`Row`].
#[derive(Clone, Copy, PartialEq, Eq)]
enum Texture {
    /// Nothing, and it has been emitted so often since it was painted.
    Unknown(u32),
    /// They are long.
    Flat,
    /// They are short.
    Varied,
}

/// The part of a [`Line`] that goes to one colour plane.
struct Row<'a> {
    bytes: &'a mut [u8],
    /// The lengths of its [`Runs`].
    lengths: &'a mut [u8],
    texture: Texture,
    packing: &'static Packing,
    /// A group in the present colour.
    ink: u64,
    /// The binary logarithm of the number of pixels in a group.
    group_shift: u8,
    group_bytes: u8,
    plane: u8,
    turn: Turn,
}

impl<'a> Row<'a> {
    fn new(
        [bytes, lengths]: [&'a mut [u8]; 2],
        packing: &'static Packing,
        plane: u8,
        turn: Turn,
    ) -> Self {
        Self {
            bytes,
            lengths,
            texture: Texture::Unknown(0),
            packing,
            ink: 0,
            group_shift: packing.group_pixels().trailing_zeros() as u8,
            group_bytes: packing.group_bytes() as u8,
            plane,
            turn,
        }
    }

    /// Returns `count` copies of the row, with its runs once it has been worth finding them.
    fn repeated(&mut self, count: u32) -> EqualRows<'_> {
        if let Texture::Unknown(before) = self.texture {
            self.texture = match before.saturating_add(count) {
                uses @ ..MIN_USES => Texture::Unknown(uses),
                _ if Runs::measure(self.bytes, self.lengths) => Texture::Flat,
                _ => Texture::Varied,
            };
        }
        EqualRows {
            bytes: self.bytes,
            runs: (self.texture == Texture::Flat).then(|| Runs::new(self.bytes, self.lengths)),
            count,
        }
    }

    fn fill(&mut self, columns: Range<u32>) {
        self.texture = Texture::Unknown(0);

        let (mut first, skipped) = self.locate(columns.start);
        let (last, taken) = self.locate(columns.end);

        if first == last {
            self.blend(first, taken & !skipped);
            return;
        }
        if skipped != 0 {
            self.blend(first, !skipped);
            first = first.saturating_add(1);
        }
        if taken != 0 {
            self.blend(last, taken);
        }

        let (ink, group_bytes) = (self.ink.to_le_bytes(), self.group_bytes);
        let [a, b, c, d, e, ..] = ink;
        let whole = self.groups(first..last);
        match group_bytes {
            1 if whole.len() < MAX_MEMSET => whole.fill(a),
            1 => repeat(whole, [a]),
            2 => repeat(whole, [a, b]),
            3 => repeat(whole, [a, b, c]),
            4 => repeat(whole, [a, b, c, d]),
            _ => repeat(whole, [a, b, c, d, e]),
        }
    }

    /// Returns the group that holds column `x`, and those of its bits that lie before `x`.
    #[inline(always)]
    fn locate(&self, x: u32) -> (u32, u64) {
        let shift = self.group_shift.into();
        let bits = match x & !u32::MAX.wrapping_shl(shift) {
            0 => 0,
            before => self.packing.leading_bits(before),
        };

        (x.wrapping_shr(shift), bits)
    }

    /// Paints the bits of `group` that are set in `mask`.
    #[inline(always)]
    fn blend(&mut self, group: u32, mask: u64) {
        let mask = mask & !u64::MAX.wrapping_shl(u32::from(self.group_bytes) << 3);
        let mix = |old| ((u64::from_le_bytes(old) & !mask) | (self.ink & mask)).to_le_bytes();
        let offset = (group as usize).wrapping_mul(self.group_bytes.into());
        let rest = self.bytes.get_mut(offset..).unwrap_or_default();

        if let Some(word) = rest.first_chunk_mut() {
            *word = mix(*word);
        } else {
            let mut word = [0; size_of::<u64>()];
            copy(&mut word, rest);
            copy(rest, &mix(word));
        }
    }

    /// Returns the bytes of `groups`, or none if they are not all in the row.
    fn groups(&mut self, groups: Range<u32>) -> &mut [u8] {
        let offset = |group: u32| (group as usize).wrapping_mul(self.group_bytes.into());

        self.bytes
            .get_mut(offset(groups.start)..offset(groups.end))
            .unwrap_or_default()
    }
}

/// Fills `bytes` with copies of `group`.
///
/// The kernel has no vector stores, but it has a fast `memcpy()`: a long run grows by doubling.
fn repeat<const N: usize>(bytes: &mut [u8], group: [u8; N]) {
    for chunk in bytes.chunks_exact_mut(N).take(SEED_GROUPS) {
        chunk.copy_from_slice(&group);
    }

    let mut filled = N.saturating_mul(SEED_GROUPS);
    while let Some((done, rest)) = bytes.split_at_mut_checked(filled) {
        copy(rest, done);
        filled = filled.saturating_mul(2);
    }
}
