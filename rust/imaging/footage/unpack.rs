// SPDX-License-Identifier: GPL-2.0

//! Footage whose samples are not a byte each, as rows of 8-bit grey or RGB for the scaler.

use super::{
    pipeline::render_rows,
    source::{Footage, Source},
};
use crate::{
    color::COMPONENTS,
    packing::{Channel, Depth, Pack, Packing},
    scratch::{load, store, Scratch},
    Effects, Format, Model, Picture, RenderError, Sink, MAX_SIZE,
};
use pixel::Fourcc;

/// The most pixels by which whole groups are wider than a row.
const MAX_EXCESS: usize = 3;

/// Returns the number of scratch bytes that unpacking footage of up to `width` columns needs.
pub(super) const fn scratch_len(width: u32) -> usize {
    // A row as it comes, of up to two bytes for each pixel, and two rows of samples.
    (width as usize)
        .saturating_add(MAX_EXCESS)
        .saturating_mul(4)
}

/// Like [`render_rows`], for any format that footage can have.
pub(crate) fn render_any(
    picture: &Picture,
    effects: &Effects,
    footage: &Footage,
    source: &mut dyn Source,
    scratch: &mut [u8],
    sink: &mut dyn Sink,
) -> Result<(), RenderError> {
    if !Footage::supports(footage.format) {
        return Err(RenderError::Format);
    }
    let packing = match (footage.format.model(), footage.format.planes) {
        (Model::Yuv, _) | (_, [Packing::Luma(Depth::Byte) | Packing::Rgb(_)]) => {
            return render_rows(picture, effects, footage, source, None, scratch, sink);
        }
        (_, planes) => *planes.first().ok_or(RenderError::Format)?,
    };
    let fourcc = match footage.format.model() {
        Model::Grey => Fourcc::new(b"GREY"),
        _ => Fourcc::new(b"RGB3"),
    };
    let unpacked = Footage {
        format: Format::find(fourcc).ok_or(RenderError::Format)?,
        ..*footage
    };
    if !footage.size.fits_in(MAX_SIZE) {
        return Err(RenderError::Size);
    }

    let mut scratch = Scratch(scratch);
    let rows = Unpacker::new(footage, packing, source, &mut scratch);
    let mut rows = rows.ok_or(RenderError::Scratch)?;
    render_rows(
        picture, effects, &unpacked, &mut rows, None, scratch.0, sink,
    )
}

struct Unpacker<'a> {
    source: &'a mut dyn Source,
    packing: Packing,
    height: u32,
    /// A row as the footage has it.
    packed: &'a mut [u8],
    /// The samples of an even and of an odd row of Bayer footage.
    mosaic: [&'a mut [u8]; 2],
    /// The numbers of those rows.
    held: [Option<u32>; 2],
}

impl<'a> Unpacker<'a> {
    fn new<'scratch: 'a>(
        footage: &Footage,
        packing: Packing,
        source: &'a mut dyn Source,
        scratch: &mut Scratch<'scratch>,
    ) -> Option<Self> {
        let width = footage.size.width;
        Some(Self {
            source,
            packing,
            height: footage.size.height,
            packed: scratch.take(packing.row_bytes(width)? as usize)?,
            mosaic: [scratch.take(width as usize)?, scratch.take(width as usize)?],
            held: [None; 2],
        })
    }

    fn fetch(&mut self, y: u32) {
        let offset = y.saturating_mul(self.packed.len() as u32);
        self.source.read(offset, self.packed);
    }

    /// Takes each pixel from the square of four that begins there, or ends at the far edges.
    fn demosaic(&mut self, y: u32, filters: [[Channel; 2]; 2], row: &mut [u8]) {
        let last = self.height.saturating_sub(1);
        let top = y.min(last.saturating_sub(1));
        for line in [top, top.saturating_add(1)] {
            let parity = (line % 2) as usize;
            if self
                .held
                .get_mut(parity)
                .and_then(|held| held.replace(line))
                != Some(line)
            {
                self.fetch(line.min(last));
                if let Some(samples) = self.mosaic.get_mut(parity) {
                    levels(self.packing, self.packed, samples);
                }
            }
        }

        let last = (row.len() / COMPONENTS).saturating_sub(1);
        for (x, pixel) in row.chunks_exact_mut(COMPONENTS).enumerate() {
            let left = x.min(last.saturating_sub(1));
            let columns = [left.saturating_add(1) & !1, left | 1].map(|column| column.min(last));
            let (mut red, mut greens, mut blue) = (0, 0_u16, 0);
            for (filters, samples) in filters.iter().zip(&self.mosaic) {
                for (filter, column) in filters.iter().zip(columns) {
                    let level = samples.get(column).copied().unwrap_or(0);
                    match filter {
                        Channel::R => red = level,
                        Channel::B => blue = level,
                        _ => greens = greens.wrapping_add(level.into()),
                    }
                }
            }
            store(pixel, [red, greens.div_ceil(2) as u8, blue]);
        }
    }
}

impl Source for Unpacker<'_> {
    fn read(&mut self, offset: u32, row: &mut [u8]) {
        let y = offset.checked_div(row.len() as u32).unwrap_or(0);
        if let Packing::Bayer(filters, _) = self.packing {
            return self.demosaic(y, filters, row);
        }

        self.fetch(y);
        let word = match self.packing {
            Packing::Rgb565Le | Packing::Rgb555Le => u16::from_le_bytes,
            Packing::Rgb565Be | Packing::Rgb555Be => u16::from_be_bytes,
            _ => return levels(self.packing, self.packed, row),
        };
        let [red, green, blue] = self.packing.full_scale();
        for (pixel, bytes) in row
            .chunks_exact_mut(COMPONENTS)
            .zip(self.packed.chunks_exact(2))
        {
            let word = word(load(bytes));
            let upper = word >> 5;
            let top = upper.wrapping_shr(green.count_ones());
            let level = |bits: u16, white| shrink(bits & white, white);
            store(
                pixel,
                [level(top, red), level(upper, green), level(word, blue)],
            );
        }
    }
}

/// Fills `samples` from a row that has one sample for each pixel.
fn levels(packing: Packing, packed: &[u8], samples: &mut [u8]) {
    let [white, ..] = packing.full_scale();
    let depth = match packing {
        Packing::Luma(depth) | Packing::Bayer(_, depth) => Some(depth),
        _ => None,
    };
    let byte = |index: usize| u16::from(packed.get(index).copied().unwrap_or(0));

    // A MIPI group has the high bits of its samples, and then a byte with all their low bits.
    let mipi = |x: usize, pixels: usize, bits: u32| {
        let (group, place) = (x.checked_div(pixels)?, x.checked_rem(pixels)?);
        let start = group.checked_mul(pixels.checked_add(1)?)?;
        let low = byte(start.checked_add(pixels)?).wrapping_shr(bits.checked_mul(place as u32)?);
        let high = byte(start.checked_add(place)?).wrapping_shl(bits);
        Some(high | (low & !u16::MAX.wrapping_shl(bits)))
    };
    for (x, sample) in samples.iter_mut().enumerate() {
        let pair = || (byte(x.wrapping_mul(2)), byte(x.wrapping_mul(2) | 1));
        let value = match depth {
            Some(Depth::Byte) => byte(x),
            Some(Depth::Word(_)) => pair().0 | (pair().1 << 8),
            Some(Depth::Mipi10) => mipi(x, 4, 2).unwrap_or(0),
            Some(Depth::Mipi12) => mipi(x, 2, 4).unwrap_or(0),
            None => (pair().0 << 8) | pair().1,
        };
        *sample = shrink(value.min(white), white);
    }
}

/// Returns the level nearest to `sample`, if `white` becomes 255.
fn shrink(sample: u16, white: u16) -> u8 {
    let product = u32::from(sample)
        .wrapping_mul(255)
        .wrapping_add(u32::from(white / 2));

    product.checked_div(white.into()).unwrap_or(0) as u8
}
