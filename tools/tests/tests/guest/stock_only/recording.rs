// SPDX-License-Identifier: GPL-2.0

//! The files of frames that the tests exchange with applications.

use crate::{
    common::*,
    feed::rig::{number_of, numbered},
};
use rcam_tests::{
    image::{formats::RGB24, Family, Frame, Picture, PixelFormat, Tolerance},
    system::Camera,
    v4l2::{Format, Size},
};
use std::{fs, path::Path};

/// For a frame that an application has converted to RGB, perhaps from a Bayer mosaic.
pub const CONVERTED: Tolerance = Tolerance {
    pixels: 4,
    steps: 6.0,
};

/// For one that has had five bits of a colour, or one chroma for sixteen pixels.
pub const COARSE: Tolerance = Tolerance {
    pixels: 6,
    steps: 10.0,
};

/// The layout in which an application writes frames: without padding.
pub fn packed(format: PixelFormat, size: Size) -> Format {
    Format {
        planes: format.buffer_planes(size.height, format.row_bytes(size.width)),
        ..Format::new(format.fourcc, size)
    }
}

/// Reads the RGB frames that an application has written.
pub fn read_rgb_frames(path: &Path, size: Size) -> Vec<Frame> {
    read_frames(path, &packed(RGB24, size))
}

/// Reads the frames in `format` that an application has written.
pub fn read_frames(path: &Path, format: &Format) -> Vec<Frame> {
    let bytes = fs::read(path).unwrap();
    let frames = bytes.chunks(format.planes[0].sizeimage as usize);
    frames
        .map(|bytes| Frame::new(format, bytes.to_vec()))
        .collect()
}

/// Checks that an application has captured `count` frames of the default picture, in order.
#[track_caller]
pub fn check_recording(frames: &[Frame], count: usize) {
    let numbers: Vec<_> = frames.iter().map(Frame::strip).collect();
    assert!(
        numbers.len() == count && numbers.is_sorted_by(|a, b| a < b),
        "{numbers:?}"
    );
    for frame in frames {
        Picture::DEFAULT.check_within(frame, CONVERTED);
    }
}

/// Writes a clip of `count` numbered frames, for an application to feed.
pub fn write_numbered(path: &Path, count: u32) {
    fs::write(path, Vec::from_iter((0..count).flat_map(numbered))).unwrap();
}

/// Checks that an application has captured the first `count` numbered frames, bit for bit.
#[track_caller]
pub fn check_numbered(path: &Path, count: u32) {
    let bytes = fs::read(path).unwrap();
    let numbers: Vec<_> = bytes.chunks(numbered(0).len()).map(number_of).collect();
    assert_eq!(numbers, Vec::from_iter((0..count).map(Some)));
}

/// A frame for a decoder to turn into RGB. Its strip has both black and white.
pub struct Specimen {
    format: PixelFormat,
    sequence: u32,
}

impl Specimen {
    pub const SIZE: Size = QVGA;

    /// Captures a frame in `format`, and writes it to `path`.
    pub fn capture(camera: &Camera, format: PixelFormat, path: &Path) -> Self {
        let queue = prepare(camera, format, Self::SIZE).stream(2);
        let frame = queue.fresh_frame();
        fs::write(path, frame.bytes()).unwrap();
        Self {
            format,
            sequence: frame.sequence().unwrap(),
        }
    }

    /// Checks what the decoder has written to `path`.
    #[track_caller]
    pub fn check_decoded(&self, path: &Path) {
        println!("decoded {:?}", self.format.fourcc);
        let expected = Picture {
            monochrome: self.format.family() == Family::Grey,
            ..Picture::DEFAULT
        };
        let frame = read_rgb_frames(path, Self::SIZE).pop().expect("a frame");
        expected.check_within(&frame.numbered(self.sequence), CONVERTED);
    }
}
