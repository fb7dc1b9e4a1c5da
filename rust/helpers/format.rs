// SPDX-License-Identifier: GPL-2.0

//! Images in the formats of the table in `pixel`.

use kernel::fmt;
use pixel::{Format, Fourcc, Layout, Size, MAX_PLANES};
use v4l2::{
    colorimetry::Colorimetry,
    format::{BusFormat, Field, PixFormat, PlaneFormat},
};

/// What the driver of every helper has.
pub trait Formatted: Send + Unpin + 'static {
    /// Returns the present format, which buffers must be large enough for.
    fn format(&self) -> &ImageFormat;

    /// Returns which lines the images hold. An application has no choice of it.
    fn field(&self) -> Field {
        Field::NONE
    }
}

/// The format in memory that an application asks for. Any field may be nonsense.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct FormatRequest {
    /// The pixel format.
    pub fourcc: Fourcc,
    /// The size in pixels.
    pub size: Size,
    /// The `bytesperline` of each memory plane.
    pub strides: [u32; MAX_PLANES],
    /// The `sizeimage` of all planes together.
    pub sizeimage: u32,
    /// What the samples should mean.
    pub colorimetry: Colorimetry,
    /// Whether the application asks for a conversion to `colorimetry`.
    pub set_csc: bool,
}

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

    pub(crate) fn plane_sizes(&self) -> [u32; MAX_PLANES] {
        core::array::from_fn(|plane| self.layout.memory_bytes(plane))
    }

    /// Returns the request that an application makes by sending this format back.
    pub fn as_request(&self) -> FormatRequest {
        FormatRequest {
            fourcc: self.format.fourcc,
            size: self.size,
            strides: core::array::from_fn(|plane| self.layout.memory_stride(plane)),
            sizeimage: self.plane_sizes().into_iter().fold(0, u32::saturating_add),
            colorimetry: self.colorimetry,
            set_csc: self.set_csc,
        }
    }
}

impl fmt::Display for ImageFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.format.fourcc, self.size)
    }
}

impl From<&PixFormat> for FormatRequest {
    fn from(request: &PixFormat) -> Self {
        let sizes = request.planes.iter().map(|plane| plane.sizeimage);
        Self {
            fourcc: request.fourcc,
            size: request.size,
            strides: request.planes.map(|plane| plane.bytesperline),
            sizeimage: sizes.fold(0, u32::saturating_add),
            colorimetry: request.colorimetry,
            set_csc: request.set_csc,
        }
    }
}

impl From<&ImageFormat> for PixFormat {
    fn from(image: &ImageFormat) -> Self {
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
