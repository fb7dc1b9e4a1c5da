// SPDX-License-Identifier: GPL-2.0

//! Where the bytes of a colour plane lie, as the DMA channel sees them.

use dmaengine::{Rows, Scatterlist};
use kernel::{dma::DmaAddress, prelude::*};
use pixel::Plane;
use v4l2::vb2::{DmaBuffer, Segments};

/// A position in the DMA mapping of one memory plane. It moves only forwards.
struct Extents<'a> {
    /// The offset in the plane at which the current extent begins.
    offset: u32,
    address: DmaAddress,
    length: u32,
    rest: Segments<'a>,
}

impl<'a> Extents<'a> {
    /// Starts at the beginning of the memory plane that holds `plane`.
    fn new(buffer: &'a DmaBuffer, plane: &Plane) -> Result<Self> {
        Ok(Self {
            offset: 0,
            address: 0,
            length: 0,
            rest: buffer.segments(plane.memory)?,
        })
    }

    /// Returns the address of the byte at `offset`, and how many bytes follow it without a break.
    fn seek(&mut self, offset: u32) -> Result<(DmaAddress, u32)> {
        loop {
            let skip = offset.checked_sub(self.offset).ok_or(EINVAL)?;
            if skip < self.length {
                let address = self.address.checked_add(skip.into()).ok_or(EINVAL)?;
                return Ok((address, self.length - skip));
            }
            self.offset = self.offset.checked_add(self.length).ok_or(EINVAL)?;
            (self.address, self.length) = self.rest.next().ok_or(EINVAL)?;
        }
    }
}

/// Describes `plane` for an interleaved transfer. It has to be contiguous.
pub(super) fn rows_of(buffer: &DmaBuffer, plane: &Plane) -> Result<Rows> {
    let (address, available) = Extents::new(buffer, plane)?.seek(plane.offset)?;
    if available < plane.bytes() {
        return Err(EINVAL);
    }
    Ok(Rows {
        address,
        count: plane.rows,
        length: plane.row_bytes,
        gap: plane.stride.saturating_sub(plane.row_bytes),
    })
}

/// Appends the pixels of `plane` to a scatterlist. They have to lie within `buffer`.
pub(super) fn append(list: &mut Scatterlist, buffer: &DmaBuffer, plane: &Plane) -> Result {
    let mut extents = Extents::new(buffer, plane)?;
    for (mut offset, mut length) in runs(plane) {
        while length > 0 {
            let (address, available) = extents.seek(offset)?;
            let part = available.min(length);
            list.push(address, part)?;
            offset = offset.checked_add(part).ok_or(EINVAL)?;
            length -= part;
        }
    }
    Ok(())
}

/// Returns the offset and length of each run of pixels in `plane`.
fn runs(plane: &Plane) -> impl Iterator<Item = (u32, u32)> + '_ {
    let (count, length) = if plane.stride <= plane.row_bytes {
        (1, plane.bytes())
    } else {
        (plane.rows, plane.row_bytes)
    };
    (0..count).map(move |row| {
        let offset = plane
            .offset
            .saturating_add(row.saturating_mul(plane.stride));
        (offset, length)
    })
}
