// SPDX-License-Identifier: GPL-2.0

//! From the colours of the footage to those of the frame.
//!
//! The formulas are those of the patterns. They are evaluated a few times for each frame, to make
//! matrices and tables.

use super::{
    matrix::{Exact, Matrix},
    Footage, COMPONENTS,
};
use crate::{
    color::{Color, Equations, Levels, Ycbcr},
    math::{div_round, int},
    scratch::Scratch,
    Effects, Encoding, Format, Model, Picture, Range, Tuning,
};

/// The number of values that a sample can have.
const LEVELS: usize = 256;

/// The steps that change colours, in order. Each clips its result, and those that would do nothing
/// are left out.
pub(super) struct Conversion<'a> {
    /// To R'G'B' if there is tuning, or else all the way.
    decode: Option<Matrix>,
    /// A table for each component, or nothing: the tint and the gain, or a change of range.
    levels: &'a [u8],
    /// The rest of the tuning.
    adjust: Option<Matrix>,
    /// From tuned R'G'B'.
    encode: Option<Matrix>,
}

impl<'a> Conversion<'a> {
    /// The number of scratch bytes that suffice for [`Self::new`].
    pub(super) const SCRATCH_LEN: usize = COMPONENTS * LEVELS;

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
            decode: None,
            levels: &[],
            adjust: None,
            encode: None,
        };

        if *tuning == Tuning::NEUTRAL && !effects.tints() {
            match from.matrix(to) {
                Some(matrix) if from.has_axes_of(to) => {
                    conversion.levels = tabulate(&|level| matrix.map([level; 3]), scratch)?;
                }
                matrix => conversion.decode = matrix,
            }
            return Some(conversion);
        }

        let gain_alone = Tuning {
            gain: tuning.gain,
            ..Tuning::NEUTRAL
        };
        conversion.decode = from.matrix(Space::Rgb);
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
            conversion.adjust = Some(Matrix::of(&|rgb| {
                Encoding::Bt601.decode_exact(tuning.adjust(Encoding::Bt601.encode_exact(rgb)))
            }));
        }
        conversion.encode = Space::Rgb.matrix(to);
        Some(conversion)
    }

    /// Returns whether a new component depends on more than the same old one.
    pub(super) fn mixes(&self) -> bool {
        self.decode.is_some() || self.adjust.is_some() || self.encode.is_some()
    }

    /// Converts a line of whole pixels.
    pub(super) fn apply(&self, pixels: &mut [&mut [u8]; COMPONENTS]) {
        if let Some(matrix) = &self.decode {
            matrix.apply(pixels);
        }
        for (component, samples) in pixels.iter_mut().enumerate() {
            self.apply_levels(component, samples);
        }
        if let Some(matrix) = &self.adjust {
            matrix.apply(pixels);
        }
        if let Some(matrix) = &self.encode {
            matrix.apply(pixels);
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

/// Makes a table for each component from what `map` does to each level.
#[inline(never)] // Keeps the stack frame of the caller small.
fn tabulate<'a>(
    map: &dyn Fn(u8) -> [u8; COMPONENTS],
    scratch: &mut Scratch<'a>,
) -> Option<&'a [u8]> {
    let tables = scratch.take(Conversion::SCRATCH_LEN)?;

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

    /// Returns the matrix that leads to `other`, unless that is the same.
    fn matrix(self, other: Self) -> Option<Matrix> {
        (self != other).then(|| Matrix::of(&|color| other.encode(self.decode(color))))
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
