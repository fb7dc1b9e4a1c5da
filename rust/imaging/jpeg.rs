// SPDX-License-Identifier: GPL-2.0

//! A baseline JPEG encoder.
//!
//! Rows are gathered in a [`Band`] of eight. Each block of that goes through the [`Coder`] of its
//! component to the [`Stream`].
//!
//! Reference: ITU-T T.81, and T.871 for JFIF.

mod band;
mod coder;
mod dct;
mod header;
mod huffman;
mod quantization;
mod stream;

use crate::{scratch::Scratch, Format, Plane, Sink, Size, MAX_FOOTAGE_SIZE};
use band::Band;
use coder::Coder;
use stream::Stream;

/// The number of samples along each side of a block.
const SIDE: usize = 8;

/// The number of samples in a block.
const BLOCK: usize = SIDE * SIDE;

/// The number of samples in a *unit*, T.81's MCU: two blocks of luma, one of Cb and one of Cr.
const UNIT: usize = 4 * BLOCK;

/// The most bytes that a unit takes: 27 bits for each sample, and a zero stuffed after each byte.
const MAX_UNIT_BYTES: u32 = 2 * 27 * UNIT as u32 / 8;

/// The same if only the mean of each block is kept, which takes up to 20 bits.
///
/// That is less than the room that a unit adds to a frame one pixel wide, or one pixel high.
const MAX_MEANS_BYTES: u32 = 2 * 20 * 4 / 8;

/// More than the bytes that a [`Stream`] holds back, and the marker that ends it.
const TRAILER_BYTES: u32 = 16;

/// The two sets of tables.
#[derive(Clone, Copy)]
enum Kind {
    Luma = 0,
    Chroma = 1,
}

/// A [`Sink`] that compresses a frame to a JFIF file with 4:2:2 sampling.
///
/// The file always fits the room that [`Layout`] gives a compressed frame. Noise in a frame that
/// is only a few pixels wide or high can need more, and then the last blocks lose their detail.
///
/// The two planes must take turns row by row, as they do in [`render`] and [`render_footage`].
///
/// # Examples
///
/// ```
/// use imaging::{render, scratch_len, JpegEncoder, Picture};
/// use pixel::{Range, Size};
///
/// let size = Size::new(640, 480);
/// let picture = Picture {
///     range: Range::Full,
///     ..Picture::new(JpegEncoder::input(), size)
/// };
/// let mut file = Vec::new();
/// let mut append = |bytes: &[u8]| file.extend_from_slice(bytes);
/// let mut scratch = [0; JpegEncoder::scratch_len(640)];
///
/// let mut encoder = JpegEncoder::new(size, &mut scratch, &mut append).unwrap();
/// render(&picture, &mut [0; scratch_len(640)], &mut encoder)?;
/// encoder.finish();
///
/// assert!(file.starts_with(&[0xff, 0xd8]) && file.ends_with(&[0xff, 0xd9]));
/// # Ok::<(), imaging::RenderError>(())
/// ```
///
/// [`Layout`]: pixel::Layout
/// [`render`]: crate::render()
/// [`render_footage`]: crate::render_footage
pub struct JpegEncoder<'a> {
    band: Band<'a>,
    /// For Y', Cb and Cr.
    coders: [Coder<'a>; 3],
    stream: Stream<'a>,
    /// The number of rows that are not yet in the stream.
    rows_left: u32,
    /// The length that the stream may reach and still have room for the means of all later units.
    limit: u32,
}

impl<'a> JpegEncoder<'a> {
    /// Returns the format of the rows, which must be full-range BT.601. It suits any size.
    pub fn input() -> &'static Format {
        &Format::NV24
    }

    /// Returns the number of scratch bytes that suffice for a frame of up to `width` columns.
    pub const fn scratch_len(width: u32) -> usize {
        Band::scratch_len(width).saturating_add(3 * Coder::SCRATCH_LEN + Stream::SCRATCH_LEN)
    }

    /// Starts a file, whose bytes go to `out` a few KiB at a time.
    ///
    /// The contents of `scratch` do not matter. Returns `None` if it is too short, or if `size` is
    /// empty or exceeds [`MAX_FOOTAGE_SIZE`].
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub fn new(size: Size, scratch: &'a mut [u8], out: &'a mut dyn FnMut(&[u8])) -> Option<Self> {
        if size.area() == 0 || !size.fits_in(MAX_FOOTAGE_SIZE) {
            return None;
        }
        let units = Band::units(size.width).checked_mul(size.height.div_ceil(SIDE as u32))?;
        let reserve = units
            .checked_mul(MAX_MEANS_BYTES)?
            .checked_add(TRAILER_BYTES)?;

        let mut scratch = Scratch(scratch);
        let mut stream = Stream::new(&mut scratch, out)?;
        header::write(size, &mut stream);

        Some(Self {
            band: Band::new(size.width, &mut scratch)?,
            coders: [
                Coder::new(Kind::Luma, &mut scratch)?,
                Coder::new(Kind::Chroma, &mut scratch)?,
                Coder::new(Kind::Chroma, &mut scratch)?,
            ],
            stream,
            rows_left: size.height,
            limit: Plane::compressed(size)?.bytes().checked_sub(reserve)?,
        })
    }

    /// Ends the file, and hands over what remains of it.
    ///
    /// If rows are missing, the file is still valid, with earlier rows or grey in their place.
    pub fn finish(mut self) {
        while self.rows_left != 0 {
            self.encode_band();
        }
        self.stream.align();
        self.stream.put_bytes(&header::END_OF_IMAGE);
        self.stream.flush();
    }

    /// Returns the number of rows of the frame that the present band has.
    fn band_rows(&self) -> usize {
        SIDE.min(self.rows_left as usize)
    }

    #[inline(never)] // Keeps the stack frame of the caller small.
    fn encode_band(&mut self) {
        let rows = self.band_rows();
        let [luma, cb, cr] = &mut self.coders;

        for unit in self.band.take(rows).chunks_exact(UNIT) {
            self.limit = self.limit.saturating_add(MAX_MEANS_BYTES);
            let detailed = self.stream.len().saturating_add(MAX_UNIT_BYTES) <= self.limit;

            for (index, block) in unit.chunks_exact(BLOCK).enumerate() {
                let coder = match index {
                    0 | 1 => &mut *luma,
                    2 => &mut *cb,
                    _ => &mut *cr,
                };
                if let Some(block) = block.first_chunk() {
                    coder.encode(block, detailed, &mut self.stream);
                }
            }
        }
        self.rows_left = self.rows_left.saturating_sub(SIDE as u32);
    }
}

impl Sink for JpegEncoder<'_> {
    fn write_row(&mut self, plane: usize, row: &[u8]) {
        match plane {
            _ if self.rows_left == 0 => return,
            0 => self.band.push_luma(row),
            1 => self.band.push_chroma(row),
            _ => return,
        }
        if self.band.rows() >= self.band_rows() {
            self.encode_band();
        }
    }
}
