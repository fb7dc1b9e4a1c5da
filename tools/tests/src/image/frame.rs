// SPDX-License-Identifier: GPL-2.0

//! A captured frame.

use super::{formats, layout::Samples, Family, PixelFormat};
use crate::{
    uapi::V4L2_QUANTIZATION_LIM_RANGE,
    v4l2::{Format, PlaneFormat},
};

/// The number of cells, and so of bits, in the strip at the bottom of every frame.
pub(super) const STRIP_CELLS: u32 = 32;

/// A colour plane, and where it starts among the bytes of the frame.
#[derive(Clone, Copy)]
struct Plane {
    offset: usize,
    format: PlaneFormat,
}

/// A copy of one frame.
pub struct Frame {
    format: Format,
    pixel_format: &'static PixelFormat,
    planes: Vec<Plane>,
    bytes: Vec<u8>,
    sequence: Option<u32>,
}

impl Frame {
    /// Takes `bytes` as a frame in `format`: all its planes, one after the other.
    #[track_caller]
    pub fn new(format: &Format, bytes: Vec<u8>) -> Self {
        let pixel_format = formats::find(format.fourcc);
        let colour_planes = match pixel_format.separate_planes {
            true => format.planes.clone(),
            false => pixel_format.colour_planes(format.size.height, format.planes[0].bytesperline),
        };

        let mut offset = 0;
        let mut planes = Vec::new();
        for format in colour_planes {
            planes.push(Plane { offset, format });
            offset += format.sizeimage as usize;
        }
        assert_eq!(bytes.len(), offset, "the size of a frame in {format:?}");

        Self {
            format: format.clone(),
            pixel_format,
            planes,
            bytes,
            sequence: None,
        }
    }

    /// Records the sequence number of the buffer that the frame came in.
    pub fn numbered(mut self, sequence: u32) -> Self {
        self.sequence = Some(sequence);
        self
    }

    /// The sequence number of the buffer that the frame came in, if that is known.
    pub fn sequence(&self) -> Option<u32> {
        self.sequence
    }

    /// The frame's format.
    pub fn format(&self) -> &Format {
        &self.format
    }

    pub(super) fn pixel_format(&self) -> &PixelFormat {
        self.pixel_format
    }

    /// All the planes, one after the other.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Row `y` of a colour plane, with its padding.
    pub fn row(&self, plane: usize, y: u32) -> &[u8] {
        let Plane { offset, format } = self.planes[plane];
        let stride = format.bytesperline as usize;
        &self.bytes[offset + y as usize * stride..][..stride]
    }

    /// The bytes between the end of each row's pixels and the next row, in all planes.
    pub fn padding(&self) -> Vec<u8> {
        let size = self.format.size;
        let row_bytes = self.pixel_format.row_bytes(size.width);
        let packed = self.pixel_format.colour_planes(size.height, row_bytes);

        let mut padding = Vec::new();
        for (plane, packed) in packed.into_iter().enumerate() {
            for y in 0..packed.sizeimage / packed.bytesperline {
                padding.extend(&self.row(plane, y)[packed.bytesperline as usize..]);
            }
        }
        padding
    }

    /// One pixel's Y', Cb and Cr, or its red, green, blue and alpha, as far as it has them.
    pub fn samples(&self, x: u32, y: u32) -> Samples {
        self.pixel_format.decode(|p, y| self.row(p, y), x, y)
    }

    /// How bright a grey pixel is, from 0 for black to 1 for white.
    pub fn level(&self, x: u32, y: u32) -> f64 {
        let samples = self.samples(x, y).into_iter();
        let (value, max) = samples
            .zip(self.pixel_format.maxima())
            .find_map(|(value, max)| Some((f64::from(value?), max)))
            .expect("a pixel has a value");

        match (
            self.pixel_format.family(),
            self.format.colorimetry.quantization,
        ) {
            (Family::Yuv, V4L2_QUANTIZATION_LIM_RANGE) => (value - 16.0) / 219.0,
            _ => value / max,
        }
    }

    /// The number that the strip shows, read from the middle of each cell.
    #[track_caller]
    pub fn strip(&self) -> u32 {
        let size = self.format.size;
        let y = size.height - size.height.div_ceil(32);

        let mut number = 0;
        for cell in 0..STRIP_CELLS {
            let level = self.level((2 * cell + 1) * size.width / (2 * STRIP_CELLS), y);
            assert!(
                !(0.1..0.9).contains(&level),
                "cell {cell} of the strip is neither black nor white but {level}, in {:?}",
                self.format
            );
            number = (number << 1) | u32::from(level > 0.5);
        }
        number
    }
}
