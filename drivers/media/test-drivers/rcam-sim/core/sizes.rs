// SPDX-License-Identifier: GPL-2.0

//! The sizes that a simulated camera can have. Its pixel array has the largest.

use kernel::prelude::*;
use media::pixel::{Size, MAX_SIZE};

/// The first of the discrete sizes.
pub(crate) const SMALLEST_MODE: Size = Size::new(320, 240);

/// The smallest crop rectangle, and the smallest frame: one pixel for each bit of the strip.
pub const SMALLEST_WINDOW: Size = Size::new(32, 32);

/// What may stand between a width and a height.
pub(crate) const TIMES: [char; 3] = ['x', 'X', '×'];

/// Reads a size from `min` to [`MAX_SIZE`].
pub(crate) fn parse(text: &str, min: Size) -> Result<Size> {
    let (width, height) = text.split_once(TIMES).ok_or(EINVAL)?;
    let number = |text: &str| text.trim().parse().map_err(|_| EINVAL);
    let size = Size::new(number(width)?, number(height)?);
    (min.fits_in(size) && size.fits_in(MAX_SIZE))
        .then_some(size)
        .ok_or(EINVAL)
}

/// Adds `size` to a list that runs from the narrowest to the widest, unless it is there.
pub(crate) fn insert(list: &mut KVec<Size>, size: Size) -> Result {
    let key = |size: &Size| (size.width, size.height);
    if let Err(place) = list.binary_search_by_key(&key(&size), key) {
        list.reserve(1, GFP_KERNEL)?;
        list.insert_within_capacity(place, size)?;
    }
    Ok(())
}
