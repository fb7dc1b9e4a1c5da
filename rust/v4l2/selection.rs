// SPDX-License-Identifier: GPL-2.0

//! Cropping and composing.
//!
//! C header: `include/uapi/linux/v4l2-common.h`

use crate::bindings;
use kernel::prelude::*;
use pixel::{Rect, Size};

/// A rectangle that can be asked for.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
#[repr(u32)]
pub enum Target {
    /// The part of the pixel array that is captured.
    Crop = bindings::V4L2_SEL_TGT_CROP,
    /// The crop rectangle that shows the whole picture.
    CropDefault = bindings::V4L2_SEL_TGT_CROP_DEFAULT,
    /// The limits of the crop rectangle.
    CropBounds = bindings::V4L2_SEL_TGT_CROP_BOUNDS,
    /// The whole pixel array.
    NativeSize = bindings::V4L2_SEL_TGT_NATIVE_SIZE,
    /// The part of a buffer that the image goes to.
    Compose = bindings::V4L2_SEL_TGT_COMPOSE,
    /// The compose rectangle that the driver suggests.
    ComposeDefault = bindings::V4L2_SEL_TGT_COMPOSE_DEFAULT,
    /// The limits of the compose rectangle.
    ComposeBounds = bindings::V4L2_SEL_TGT_COMPOSE_BOUNDS,
}

impl Target {
    /// Returns whether the rectangle is in the source, and not in a buffer.
    pub fn is_crop(self) -> bool {
        !matches!(
            self,
            Self::Compose | Self::ComposeDefault | Self::ComposeBounds
        )
    }

    pub(crate) fn from_raw(raw: u32) -> Result<Self> {
        [
            Self::Crop,
            Self::CropDefault,
            Self::CropBounds,
            Self::NativeSize,
            Self::Compose,
            Self::ComposeDefault,
            Self::ComposeBounds,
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
