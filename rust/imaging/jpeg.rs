// SPDX-License-Identifier: GPL-2.0

//! A baseline JPEG encoder.
//!
//! Eight lines are gathered in a [`UnitRow`]. Each block of that goes through the [`Coder`] of its
//! component to the [`Stream`]. A restart marker makes each row independent of the others, so one
//! that equals the row above is a copy of its bytes.
//!
//! Reference: ITU-T T.81, and T.871 for JFIF.

mod block;
mod coder;
mod dct;
mod header;
mod huffman;
mod quantization;
mod stream;
mod units;

use crate::{scratch::Scratch, Band, Format, Plane, Sink, Size, MAX_SIZE};
use block::{Kind, SIDE};
use coder::Coder;
use pixel::Fourcc;
use stream::{Bits, Stream};
use units::{UnitRow, BLOCKS, UNIT};

/// The number of lines in a row of units.
const ROW_LINES: u32 = SIDE as u32;

/// The most bytes that a unit takes: 27 bits for each sample, and a zero stuffed after each byte.
const MAX_UNIT_BYTES: u32 = 2 * 27 * UNIT as u32 / 8;

/// The same if only the mean of each block is kept, which takes up to 20 bits.
const MAX_MEANS_BYTES: u32 = 2 * 20 * 4 / 8;

/// The most bytes that a restart takes: one that is filled up, its stuffing, and the marker.
///
/// With the means, that is the room which a unit adds to a frame one pixel wide.
const RESTART_BYTES: u32 = 4;

/// More than the bytes that a [`Stream`] holds back, and the marker that ends it.
const TRAILER_BYTES: u32 = 16;

/// A [`Sink`] that compresses a frame to a JFIF file with 4:2:2 sampling.
///
/// The file always fits the room that [`Layout`] gives a compressed frame. Noise in a frame that
/// is only a few pixels wide or high can need more, and then the last blocks lose their detail.
///
/// The planes must take turns row by row, as they do when a frame is rendered.
///
/// # Examples
///
/// ```
/// use imaging::{scratch_len, Effects, JpegEncoder, Picture};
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
/// Effects::NONE.render(&picture, &mut [0; scratch_len(640)], &mut encoder)?;
/// encoder.finish();
///
/// assert!(file.starts_with(&[0xff, 0xd8]) && file.ends_with(&[0xff, 0xd9]));
/// # Ok::<(), imaging::RenderError>(())
/// ```
///
/// [`Layout`]: pixel::Layout
pub struct JpegEncoder<'a> {
    units: UnitRow<'a>,
    /// For Y', Cb and Cr.
    coders: [Coder<'a>; 3],
    stream: Stream<'a>,
    /// The number of lines that are not yet in the stream.
    lines_left: u32,
    /// The number of rows of units that are, modulo 256, unless there is none.
    rows: Option<u8>,
    /// The room that each of those rows is sure of.
    row_reserve: u32,
    /// The length that the stream may reach and still have room for the means of all later units.
    limit: u32,
}

impl<'a> JpegEncoder<'a> {
    /// Returns the format of the rows, which must be full-range BT.601. It suits any size.
    pub fn input() -> &'static Format {
        &Format::NV24
    }

    /// Like [`Self::input`], but the quickest format for `size`: 4:2:2 if its width is even.
    pub fn best_input(size: Size) -> &'static Format {
        let halved = Format::find(Fourcc::new(b"422P")).filter(|_| size.width % 2 == 0);

        halved.unwrap_or(Self::input())
    }

    /// Returns the number of scratch bytes that suffice for a frame of up to `width` columns.
    pub const fn scratch_len(width: u32) -> usize {
        UnitRow::scratch_len(width).saturating_add(3 * Coder::SCRATCH_LEN + Stream::SCRATCH_LEN)
    }

    /// Starts a file, whose bytes go to `out` a few KiB at a time.
    ///
    /// The contents of `scratch` do not matter. Returns `None` if it is too short, or if `size` is
    /// empty or exceeds [`MAX_SIZE`].
    #[inline(never)] // Keeps the stack frame of the caller small.
    pub fn new(size: Size, scratch: &'a mut [u8], out: &'a mut dyn FnMut(&[u8])) -> Option<Self> {
        if size.area() == 0 || !size.fits_in(MAX_SIZE) {
            return None;
        }
        let row_reserve = UnitRow::len(size.width)
            .checked_mul(MAX_MEANS_BYTES)?
            .checked_add(RESTART_BYTES)?;
        let reserve = row_reserve
            .checked_mul(size.height.div_ceil(ROW_LINES))?
            .checked_add(TRAILER_BYTES)?;

        let mut scratch = Scratch(scratch);
        let mut stream = Stream::new(&mut scratch, out)?;
        header::write(size, &mut stream);

        Some(Self {
            units: UnitRow::new(size.width, &mut scratch)?,
            coders: [
                Coder::new(Kind::Luma, &mut scratch)?,
                Coder::new(Kind::Chroma, &mut scratch)?,
                Coder::new(Kind::Chroma, &mut scratch)?,
            ],
            stream,
            lines_left: size.height,
            rows: None,
            row_reserve,
            limit: Plane::compressed(size)?.bytes().checked_sub(reserve)?,
        })
    }

    /// Ends the file, and hands over what remains of it.
    ///
    /// If rows are missing, the file is still valid, with earlier rows or grey in their place.
    pub fn finish(mut self) {
        while self.lines_left != 0 {
            self.encode_row();
        }
        self.stream.put_bytes(&header::END_OF_IMAGE);
        self.stream.flush();
    }

    /// Returns the number of lines that the present row of units still lacks.
    fn lacking(&self) -> u32 {
        let lines = self.lines_left.min(ROW_LINES);

        lines.saturating_sub(self.units.lines())
    }

    /// Counts a row of units, and writes the marker that parts it from the one above.
    fn begin_row(&mut self) {
        if let Some(rows) = self.rows {
            self.stream.put_bytes(&header::restart(rows));
        }
        self.rows = Some(self.rows.map_or(0, |rows| rows.wrapping_add(1)));
        self.lines_left = self.lines_left.saturating_sub(ROW_LINES);
    }

    /// Writes the present row of units, and returns the stream's length before its first block.
    #[inline(never)] // Keeps the stack frame of the caller small.
    fn encode_row(&mut self) -> u32 {
        self.begin_row();
        let start = self.stream.mark();
        let [luma, cb, cr] = &mut self.coders;
        let flat_bits = [&*luma, cb, cr].map(Coder::flat_bits);
        let flat_bits = flat_bits.into_iter().fold(luma.flat_bits(), Bits::join);
        [&mut *luma, cb, cr].into_iter().for_each(Coder::restart);

        let mut is_flat = false;
        for unit in self.units.take() {
            self.limit = self.limit.saturating_add(MAX_MEANS_BYTES);
            if is_flat && unit.changes == [0; BLOCKS] {
                self.stream.put_bits(flat_bits);
                continue;
            }

            let detailed = self.stream.len().saturating_add(MAX_UNIT_BYTES) <= self.limit;
            for (index, change) in unit.changes.into_iter().enumerate() {
                let coder = match index {
                    0 | 1 => &mut *luma,
                    2 => &mut *cb,
                    _ => &mut *cr,
                };
                if change != 0 {
                    coder.analyse(&unit.block(index));
                }
                coder.write(detailed, &mut self.stream);
            }
            is_flat = luma.is_flat() && cb.is_flat() && cr.is_flat();
        }
        self.stream.align();
        self.limit = self.limit.saturating_add(RESTART_BYTES);
        start
    }

    /// Repeats the row of units that began at `start`, for as many of `lines` as it can. Returns
    /// how many those were.
    fn repeat_row(&mut self, start: u32, lines: u32) -> u32 {
        let len = self.stream.len().saturating_sub(start);
        let rows = lines.min(self.lines_left) / ROW_LINES;
        if rows == 0
            || len.saturating_add(RESTART_BYTES) > self.row_reserve
            || !self.stream.keep(start)
        {
            return 0;
        }

        for _ in 0..rows {
            self.begin_row();
            self.stream.put_kept();
            self.limit = self.limit.saturating_add(self.row_reserve);
        }
        rows.saturating_mul(ROW_LINES)
    }
}

impl Sink for JpegEncoder<'_> {
    fn write_row(&mut self, plane: usize, row: &[u8]) {
        if self.lines_left != 0 {
            self.units.push(plane, row);
            if self.lacking() == 0 {
                self.encode_row();
            }
        }
    }

    fn write_band(&mut self, band: &Band<'_>) {
        let mut left = band.lines;

        while let lines @ 1.. = self.lacking().min(left) {
            for (plane, rows) in band.planes() {
                self.units.push(plane, rows.bytes);
            }
            self.units.repeat_line(lines.saturating_sub(1));
            left = left.saturating_sub(lines);

            if self.lacking() == 0 {
                let start = self.encode_row();
                if lines == ROW_LINES {
                    left = left.saturating_sub(self.repeat_row(start, left));
                }
            }
        }
    }
}
