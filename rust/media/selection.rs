// SPDX-License-Identifier: GPL-2.0

//! Cropping.
//!
//! C header: `include/uapi/linux/v4l2-common.h`

use crate::bindings;
use kernel::prelude::*;
use pixel::{Rect, Size};

/// A rectangle of a source that can be asked for.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
#[repr(u32)]
pub enum Target {
    /// The part of the pixel array that is captured. Only this one can be set.
    Crop = bindings::V4L2_SEL_TGT_CROP,
    /// The crop rectangle that shows the whole picture.
    CropDefault = bindings::V4L2_SEL_TGT_CROP_DEFAULT,
    /// The limits of the crop rectangle.
    CropBounds = bindings::V4L2_SEL_TGT_CROP_BOUNDS,
    /// The whole pixel array.
    NativeSize = bindings::V4L2_SEL_TGT_NATIVE_SIZE,
}

impl Target {
    pub(crate) fn from_raw(raw: u32) -> Result<Self> {
        [
            Self::Crop,
            Self::CropDefault,
            Self::CropBounds,
            Self::NativeSize,
        ]
        .into_iter()
        .find(|target| *target as u32 == raw)
        .ok_or(EINVAL)
    }
}

/// Reads a rectangle. One that begins before the origin is moved there.
pub(crate) fn rect_from_raw(raw: bindings::v4l2_rect) -> Rect {
    Rect {
        left: raw.left.try_into().unwrap_or(0),
        top: raw.top.try_into().unwrap_or(0),
        ..Rect::of(Size::new(raw.width, raw.height))
    }
}

pub(crate) fn rect_to_raw(rect: Rect) -> bindings::v4l2_rect {
    bindings::v4l2_rect {
        left: rect.left.try_into().unwrap_or(i32::MAX),
        top: rect.top.try_into().unwrap_or(i32::MAX),
        width: rect.width,
        height: rect.height,
    }
}
