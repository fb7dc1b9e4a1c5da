// SPDX-License-Identifier: GPL-2.0

//! From the colours of the footage to those of the frame.
//!
//! The formulas are those of the patterns. They are evaluated a few times for each frame, to make
//! matrices and tables.

use super::{
    matrix::{Exact, Matrix, Packed, LEVELS},
    source::Footage,
};
use crate::{
    color::{clip, Color, Equations, Levels, Ycbcr, COMPONENTS},
    math::{div_round, int},
    scratch::{load, store, Scratch},
    Effects, Encoding, Format, Model, Picture, Range, Tuning,
};
use core::mem;

/// The most matrices in a conversion: to R'G'B', the tuning, and from R'G'B'.
const MAX_MATRICES: usize = 3;

/// The steps that change colours, in order. Each clips its result, and those that would do nothing
/// are left out.
pub(super) struct Conversion<'a> {
    matrices: [Option<Matrix<'a>>; MAX_MATRICES],
    /// A table for each component, or nothing: the tint and the gain, or a change of range. Tables
    /// that a matrix follows are part of that.
    levels: &'a [u8],
}

impl<'a> Conversion<'a> {
    /// The number of scratch bytes that suffice for [`Self::new`].
    pub(super) const SCRATCH_LEN: usize = COMPONENTS * LEVELS + MAX_MATRICES * Matrix::SCRATCH_LEN;

    /// Chooses the steps, unless `scratch` is too short.
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub(super) fn new(
        footage: &Footage,
        picture: &Picture,
        effects: &Effects,
        scratch: &mut Scratch<'a>,
    ) -> Option<Self> {
        let tuning = &picture.tuning;
        let to = Space::of(picture.format, picture.encoding, picture.range);
        let from = match (footage.format.model(), to) {
            // Without chroma, all encodings agree.
            (Model::Grey, Space::Yuv(encoding, _)) => Space::Yuv(encoding, Range::Full),
            _ => Space::of(footage.format, footage.encoding, footage.range),
        };
        let mut conversion = Self {
            matrices: [None; MAX_MATRICES],
            levels: &[],
        };

        if *tuning == Tuning::NEUTRAL && !effects.tints() {
            if !from.has_axes_of(to) {
                conversion.convert(from, to, scratch)?;
            } else if from != to {
                let stretch = |level: u8| {
                    let exact = to.encode(from.decode([Ycbcr::steps(level.into()); COMPONENTS]));
                    exact.map(|it| clip(div_round(it, Ycbcr::steps(1))))
                };
                conversion.levels = tabulate(&stretch, scratch)?;
            }
            return Some(conversion);
        }

        let gain_alone = Tuning {
            gain: tuning.gain,
            ..Tuning::NEUTRAL
        };
        conversion.convert(from, Space::Rgb, scratch)?;
        if tuning.gain != Tuning::NEUTRAL.gain || effects.tints() {
            let exposed = |level| {
                effects
                    .tint(Color::grey(level))
                    .0
                    .map(|it| tuning.expose(it))
            };
            conversion.levels = tabulate(&exposed, scratch)?;
        }
        if *tuning != gain_alone {
            let bt601 = Encoding::Bt601;
            let adjust = |rgb| bt601.decode_exact(tuning.adjust(bt601.encode_exact(rgb)));
            conversion.push(&adjust, scratch)?;
        }
        conversion.convert(Space::Rgb, to, scratch)?;
        Some(conversion)
    }

    /// Adds the step from one space to another, unless they are the same.
    fn convert(&mut self, from: Space, to: Space, scratch: &mut Scratch<'a>) -> Option<()> {
        if from != to {
            self.push(&|color| to.encode(from.decode(color)), scratch)?;
        }
        Some(())
    }

    fn push(&mut self, map: &dyn Fn(Exact) -> Exact, scratch: &mut Scratch<'a>) -> Option<()> {
        let slot = self.matrices.iter_mut().find(|slot| slot.is_none())?;

        *slot = Some(Matrix::of(map, mem::take(&mut self.levels), scratch)?);
        Some(())
    }

    /// Returns whether a new component depends on more than the same old one.
    pub(super) fn mixes(&self) -> bool {
        matches!(self.matrices, [Some(_), ..])
    }

    /// Converts a line. If its second and third rows are shorter, two pixels share their samples.
    pub(super) fn apply(&self, pixels: &mut [&mut [u8]; COMPONENTS]) {
        match self.matrices {
            [Some(a), Some(b), Some(c)] => map_line(a, [b, c], pixels),
            [Some(a), Some(b), None] => map_line(a, [b], pixels),
            [Some(a), None, _] => map_line(a, [], pixels),
            [None, ..] => {}
        }
        for (component, samples) in pixels.iter_mut().enumerate() {
            self.apply_levels(component, samples);
        }
    }

    /// Looks `samples` up in the table of `component`. Unless [`Self::mixes`], that is all.
    pub(super) fn apply_levels(&self, component: usize, samples: &mut [u8]) {
        let table = self.levels.chunks_exact(LEVELS).nth(component);

        if let Some(table) = table.and_then(<[u8]>::first_chunk::<LEVELS>) {
            for sample in samples {
                *sample = table.get(usize::from(*sample)).copied().unwrap_or(0);
            }
        }
    }
}

/// Takes each pixel of a line through `first` and then `others`.
#[inline(never)] // Gives the loops all registers.
fn map_line<const N: usize>(
    first: Matrix<'_>,
    others: [Matrix<'_>; N],
    [luma, cb, cr]: &mut [&mut [u8]; COMPONENTS],
) {
    let map = |pixel| {
        let next = |color: Packed, matrix: &Matrix<'_>| matrix.map(color.levels());
        others.iter().fold(first.map(pixel), next)
    };
    let is_shared = cb.len() < luma.len();
    let chroma = cb.iter_mut().zip(cr.iter_mut());

    if is_shared {
        for (pair, (b, c)) in luma.chunks_exact_mut(2).zip(chroma) {
            let [left, right] = load(pair);
            let (left, right) = (map([left, *b, *c]), map([right, *b, *c]));
            store(pair, [left.levels()[0], right.levels()[0]]);
            [_, *b, *c] = left.mean(right).levels();
        }
    } else {
        for (a, (b, c)) in luma.iter_mut().zip(chroma) {
            [*a, *b, *c] = map([*a, *b, *c]).levels();
        }
    }
}

/// Makes a table for each component from what `map` does to each level.
#[inline(never)] // Keeps the stack frame of the caller small.
fn tabulate<'a>(
    map: &dyn Fn(u8) -> [u8; COMPONENTS],
    scratch: &mut Scratch<'a>,
) -> Option<&'a [u8]> {
    let tables = scratch.take(COMPONENTS * LEVELS)?;

    for level in 0..=u8::MAX {
        for (table, value) in tables.chunks_exact_mut(LEVELS).zip(map(level)) {
            *table.get_mut(usize::from(level))? = value;
        }
    }
    Some(tables)
}

/// What three 8-bit components mean.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Space {
    Yuv(Encoding, Range),
    Rgb,
}

impl Space {
    fn of(format: &Format, encoding: Encoding, range: Range) -> Self {
        match format.model() {
            Model::Yuv => Self::Yuv(encoding, range),
            Model::Grey => Self::Yuv(Encoding::Bt601, Range::Full),
            _ => Self::Rgb,
        }
    }

    /// Returns whether the two differ in range at most.
    fn has_axes_of(self, other: Self) -> bool {
        match (self, other) {
            (Self::Yuv(ours, _), Self::Yuv(theirs, _)) => ours == theirs,
            _ => self == other,
        }
    }

    /// Converts components to R'G'B'.
    fn decode(self, [y, cb, cr]: Exact) -> Exact {
        let Self::Yuv(encoding, range) = self else {
            return [y, cb, cr];
        };
        let (black, luma_span, chroma_span) = range.levels();
        let expand = |value, zero: u16, span: u16| {
            div_round((value - Ycbcr::steps(zero.into())) * int(255), int(span))
        };

        encoding.decode_exact(Ycbcr {
            y: expand(y, black, luma_span),
            cb: expand(cb, 128, chroma_span),
            cr: expand(cr, 128, chroma_span),
        })
    }

    /// Undoes [`Self::decode`].
    fn encode(self, rgb: Exact) -> Exact {
        let Self::Yuv(encoding, range) = self else {
            return rgb;
        };
        let Ycbcr { y, cb, cr } = encoding.encode_exact(rgb);
        let (black, luma_span, chroma_span) = range.levels();
        let compress = |value, zero: u16, span: u16| {
            Ycbcr::steps(zero.into()) + div_round(value * int(span), int(255))
        };

        [
            compress(y, black, luma_span),
            compress(cb, 128, chroma_span),
            compress(cr, 128, chroma_span),
        ]
    }
}
