// SPDX-License-Identifier: GPL-2.0

//! The sizes that a simulated camera can have.

use kernel::prelude::*;
use media::pixel::Size;

/// The pixel array.
pub(crate) const ARRAY: Size = Size::new(7680, 4320);

/// The first of the discrete sizes.
pub(crate) const SMALLEST_MODE: Size = Size::new(320, 240);

/// The smallest crop rectangle, and the smallest frame: one pixel for each bit of the strip.
pub(crate) const SMALLEST_WINDOW: Size = Size::new(32, 32);

/// What may stand between a width and a height.
pub(crate) const TIMES: [char; 3] = ['x', 'X', '×'];

/// Reads a size from `min` to that of the pixel array.
pub(crate) fn parse(text: &str, min: Size) -> Result<Size> {
    let (width, height) = text.split_once(TIMES).ok_or(EINVAL)?;
    let number = |text: &str| text.trim().parse().map_err(|_| EINVAL);
    let size = Size::new(number(width)?, number(height)?);
    (min.fits_in(size) && size.fits_in(ARRAY))
        .then_some(size)
        .ok_or(EINVAL)
}

/// Up to 16 different sizes, from the narrowest to the widest.
#[derive(Clone, Copy)]
pub(crate) struct SizeList {
    sizes: [Size; 16],
    count: usize,
}

impl SizeList {
    pub(crate) const EMPTY: Self = Self {
        sizes: [Size::new(0, 0); 16],
        count: 0,
    };

    /// Adds a size, unless it is there. Gives `EINVAL` if the list is full.
    pub(crate) fn insert(&mut self, size: Size) -> Result {
        if !self.as_slice().contains(&size) {
            let longer = self.sizes.get_mut(..=self.count).ok_or(EINVAL)?;
            let (last, sorted) = longer.split_last_mut().ok_or(EINVAL)?;

            // Each larger size moves up by one place.
            *last = size;
            for slot in sorted {
                if (slot.width, slot.height) > (last.width, last.height) {
                    core::mem::swap(slot, last);
                }
            }
            self.count = longer.len();
        }
        Ok(())
    }

    pub(crate) fn as_slice(&self) -> &[Size] {
        self.sizes.get(..self.count).unwrap_or_default()
    }
}
