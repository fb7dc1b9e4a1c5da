// SPDX-License-Identifier: GPL-2.0

//! Where the planes of an image lie in memory.
//!
//! A *colour plane* is a rectangle of samples; a *memory plane* is a piece of a buffer. NV12 has
//! two colour planes in one memory plane, and NV12M has the same two in one each.

use crate::{packing::Packing, Format, Size};

/// The most planes, of either kind, that a format has.
pub const MAX_PLANES: usize = 3;

/// The longest stride that can be had by asking for padding, in bytes.
pub const MAX_STRIDE: u32 = 32768;

/// A compressed frame gets the room of an uncompressed one with so many bytes per pixel.
const COMPRESSED_PIXEL_BYTES: u32 = 3;

/// The further room for the headers and tables of a compressed frame.
const COMPRESSED_HEADER_BYTES: u32 = 4096;

/// The place of one colour plane.
///
/// Compressed data is a single row, as long as the largest frame, with a stride of 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Plane {
    /// The index of the memory plane that holds it.
    pub memory: usize,
    /// The distance from the start of that memory plane, in bytes.
    pub offset: u32,
    /// The length of a row without its padding, in bytes.
    pub row_bytes: u32,
    /// The distance from one row to the next, in bytes.
    pub stride: u32,
    /// The number of rows.
    pub rows: u32,
}

impl Plane {
    /// Describes the room for a compressed frame, unless its length overflows.
    pub fn compressed(size: Size) -> Option<Self> {
        let row_bytes = u32::try_from(size.area())
            .ok()?
            .checked_mul(COMPRESSED_PIXEL_BYTES)?
            .checked_add(COMPRESSED_HEADER_BYTES)?;

        Some(Self {
            row_bytes,
            rows: 1,
            ..Self::default()
        })
    }

    /// Returns the length of the plane, with the padding of every row.
    pub fn bytes(&self) -> u32 {
        self.stride.max(self.row_bytes).saturating_mul(self.rows)
    }
}

/// The places of all colour planes of an image.
///
/// # Invariants
///
/// The colour planes of a memory plane follow each other without gaps from offset 0, and the last
/// ends at or below [`u32::MAX`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    planes: [Plane; MAX_PLANES],
    count: usize,
}

impl Layout {
    /// Lays out an image, given the `bytesperline` that was requested for each memory plane.
    ///
    /// A request below the length of a row or above [`MAX_STRIDE`] means no padding. Colour planes
    /// that share a memory plane are padded by the same number of pixels, so their stride is
    /// rounded up to a whole number of chroma samples.
    ///
    /// Returns `None` if `size` is empty or not a multiple of [`Format::step`], or if the length of
    /// a memory plane does not fit in 32 bits.
    pub fn new(format: &Format, size: Size, strides: [u32; MAX_PLANES]) -> Option<Layout> {
        if !size.is_tiled_by(format.step()) {
            return None;
        }
        let mut strides = strides.map(|stride| if stride > MAX_STRIDE { 0 } else { stride });
        if shares_memory(format) {
            strides[0] = strides[0].checked_next_multiple_of(format.step().width)?;
        }
        Self::with_strides(format, size, strides)
    }

    /// Lays out an image of any size without padding, as FFmpeg does.
    ///
    /// Where `size` is not a multiple of [`Format::step`], each plane is rounded up to whole groups
    /// of pixels and to whole rows. Elsewhere this is [`Self::new`] without a request.
    ///
    /// Returns `None` if `size` is empty, or if the length of a memory plane does not fit in 32
    /// bits.
    pub fn tight(format: &Format, size: Size) -> Option<Layout> {
        Self::with_strides(format, size, [0; MAX_PLANES])
    }

    /// Like [`Self::tight`], with the least `bytesperline` at which all rows are whole words of
    /// four bytes. As in [`Self::new`], planes are padded by the same number of pixels.
    pub fn word_aligned(format: &Format, size: Size) -> Option<Layout> {
        if !shares_memory(format) {
            let tight = Self::tight(format, size)?.planes;
            let [a, b, c] = tight.map(|plane| plane.stride.checked_next_multiple_of(4));
            return Self::with_strides(format, size, [a?, b?, c?]);
        }
        let is_aligned = |it: &Layout| it.planes().iter().all(|plane| plane.stride % 4 == 0);
        let widths = (size.width.checked_next_multiple_of(4)?..=u32::MAX).step_by(4);
        let mut layouts = widths.map_while(|width| Self::with_strides(format, size, [width, 0, 0]));
        layouts.find(is_aligned)
    }

    /// Like [`Self::tight`], with the `bytesperline` of each memory plane, where that is longer.
    ///
    /// This gives back any layout from its format, its size and its [`Self::memory_stride`]s.
    pub fn with_strides(format: &Format, size: Size, strides: [u32; MAX_PLANES]) -> Option<Layout> {
        if size.area() == 0 {
            return None;
        }

        let mut planes = [Plane::default(); MAX_PLANES];
        if format.planes.is_empty() {
            planes[0] = Plane::compressed(size)?;
        }
        let mut offset = 0;
        for (index, (plane, &packing)) in planes.iter_mut().zip(format.planes).enumerate() {
            if shares_memory(format) {
                // The first plane is 8-bit luma, so its stride is also a width in pixels.
                let stride = packing.row_bytes(strides[0].max(size.width))?;
                *plane = place(packing, size, stride, 0, offset)?;
                offset = offset.checked_add(plane.bytes())?;
            } else {
                let stride = packing.row_bytes(size.width)?.max(*strides.get(index)?);
                *plane = place(packing, size, stride, index, 0)?;
            }
        }

        Some(Self {
            planes,
            count: format.color_planes(),
        })
    }

    /// Returns the colour planes, in memory order.
    pub fn planes(&self) -> &[Plane] {
        self.planes.get(..self.count).unwrap_or_default()
    }

    /// Returns the number of memory planes.
    pub fn memory_planes(&self) -> usize {
        self.planes()
            .last()
            .map_or(0, |plane| plane.memory.saturating_add(1))
    }

    /// Returns the `sizeimage` of a memory plane, or 0 if there is no such plane.
    pub fn memory_bytes(&self, index: usize) -> u32 {
        self.planes_in(index)
            .next_back()
            .map_or(0, |plane| plane.offset.saturating_add(plane.bytes()))
    }

    /// Returns the `bytesperline` of a memory plane, or 0 if there is no such plane.
    pub fn memory_stride(&self, index: usize) -> u32 {
        self.planes_in(index).next().map_or(0, |plane| plane.stride)
    }

    /// Returns the `sizeimage` of each memory plane, followed by zeroes.
    pub fn plane_sizes(&self) -> [u32; MAX_PLANES] {
        core::array::from_fn(|plane| self.memory_bytes(plane))
    }

    /// Returns whether this is the room for compressed frames, whose length varies.
    pub fn is_compressed(&self) -> bool {
        self.memory_stride(0) == 0
    }

    /// Returns whether any row is followed by padding.
    pub fn is_padded(&self) -> bool {
        self.planes()
            .iter()
            .any(|plane| plane.stride > plane.row_bytes)
    }

    fn planes_in(&self, memory: usize) -> impl DoubleEndedIterator<Item = &Plane> {
        self.planes()
            .iter()
            .filter(move |plane| plane.memory == memory)
    }
}

/// Returns whether several colour planes of `format` lie in one memory plane.
fn shares_memory(format: &Format) -> bool {
    format.color_planes() > format.memory_planes()
}

/// Describes a plane of samples, unless its length overflows.
fn place(packing: Packing, size: Size, stride: u32, memory: usize, offset: u32) -> Option<Plane> {
    let rows = packing.rows(size.height);
    stride.checked_mul(rows)?;

    Some(Plane {
        memory,
        offset,
        row_bytes: packing.row_bytes(size.width)?,
        stride,
        rows,
    })
}
