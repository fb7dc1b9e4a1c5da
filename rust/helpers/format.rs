// SPDX-License-Identifier: GPL-2.0

//! Images in the formats of the table in `pixel`.

use kernel::fmt;
use pixel::{Format, Layout, Size, MAX_PLANES};
use v4l2::{
    colorimetry::Colorimetry,
    format::{BusFormat, Field, PixFormat, PlaneFormat},
};

/// A format of the table that a driver grants, laid out in memory.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct ImageFormat {
    /// The pixel format.
    pub format: &'static Format,
    /// The size in pixels.
    pub size: Size,
    /// Where the rows lie in a buffer.
    pub layout: Layout,
    /// What the samples mean.
    pub colorimetry: Colorimetry,
    /// Whether `colorimetry` was asked for. Applications that send a format back unchanged keep
    /// their conversion that way.
    pub set_csc: bool,
}

impl ImageFormat {
    /// Lays the frames of `bus` out in `format`, with no padding.
    ///
    /// Returns `None` if `format` cannot be made from the bus code, or does not suit the size.
    pub fn from_bus(format: &'static Format, bus: &BusFormat) -> Option<Self> {
        format.codes.contains(&bus.code).then_some(Self {
            format,
            size: bus.size,
            layout: Layout::new(format, bus.size, [0; MAX_PLANES])?,
            colorimetry: bus.colorimetry,
            set_csc: false,
        })
    }
}

impl fmt::Display for ImageFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.format.fourcc, self.size)
    }
}

/// Describes progressive images.
impl From<ImageFormat> for PixFormat {
    fn from(image: ImageFormat) -> Self {
        Self {
            fourcc: image.format.fourcc,
            size: image.size,
            field: Field::NONE,
            planes: core::array::from_fn(|plane| PlaneFormat {
                bytesperline: image.layout.memory_stride(plane),
                sizeimage: image.layout.memory_bytes(plane),
            }),
            colorimetry: image.colorimetry,
            set_csc: image.set_csc,
        }
    }
}
