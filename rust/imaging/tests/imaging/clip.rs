// SPDX-License-Identifier: GPL-2.0

//! A writer of footage, written from the V4L2 documentation and not from the format table.

use crate::{
    decode::{format, pixels, ycbcr, Frame},
    random::Random,
};
use imaging::{Effects, Footage, Picture, Source};
use pixel::{Encoding, Model, Range, Size};

/// Each format of footage, the order of the samples in its planes, and the pixels across and down
/// that share chroma.
pub(crate) const KINDS: [(&[u8; 4], &str, u32, u32); 24] = [
    (b"YUYV", "YUYV", 2, 1),
    (b"UYVY", "UYVY", 2, 1),
    (b"YVYU", "YVYU", 2, 1),
    (b"VYUY", "VYUY", 2, 1),
    (b"YU12", "Y U V", 2, 2),
    (b"YV12", "Y V U", 2, 2),
    (b"NV12", "Y UV", 2, 2),
    (b"NV21", "Y VU", 2, 2),
    (b"NV16", "Y UV", 2, 1),
    (b"NV61", "Y VU", 2, 1),
    (b"NV24", "Y UV", 1, 1),
    (b"NV42", "Y VU", 1, 1),
    (b"422P", "Y U V", 2, 1),
    (b"GREY", "Y", 1, 1),
    (b"RGB3", "RGB", 1, 1),
    (b"BGR3", "BGR", 1, 1),
    (b"AR24", "BGRA", 1, 1),
    (b"XR24", "BGRA", 1, 1),
    (b"RA24", "ABGR", 1, 1),
    (b"RX24", "ABGR", 1, 1),
    (b"AB24", "RGBA", 1, 1),
    (b"XB24", "RGBA", 1, 1),
    (b"BA24", "ARGB", 1, 1),
    (b"BX24", "ARGB", 1, 1),
];

/// Returns the index of a channel among the components; alpha is none.
pub(crate) fn component(channel: char) -> Option<usize> {
    ["YRL", "UG", "VB"]
        .iter()
        .position(|names| names.contains(channel))
}

/// Returns footage in limited-range BT.601.
pub(crate) fn footage(name: &[u8; 4], size: Size) -> Footage {
    Footage {
        format: format(name),
        size,
        encoding: Encoding::Bt601,
        range: Range::Limited,
    }
}

/// Returns footage of any format and colorimetry.
pub(crate) fn any_footage(random: &mut Random, size: Size) -> Footage {
    Footage {
        encoding: random.pick(&[Encoding::Bt601, Encoding::Bt709, Encoding::Bt2020]),
        range: random.pick(&[Range::Limited, Range::Full]),
        ..footage(random.pick(&KINDS).0, size)
    }
}

/// One component of a [`Clip`].
pub(crate) struct Grid {
    /// The pixels that share a sample.
    pub(crate) pitch: Size,
    pub(crate) size: Size,
    samples: Vec<u8>,
}

impl Grid {
    pub(crate) fn at(&self, x: u32, y: u32) -> u8 {
        self.samples[(y * self.size.width + x.min(self.size.width - 1)) as usize]
    }
}

/// A frame of footage. Reading outside it panics.
pub(crate) struct Clip {
    pub(crate) footage: Footage,
    pub(crate) grids: [Grid; 3],
    pub(crate) bytes: Vec<u8>,
}

impl Source for &Clip {
    fn read(&mut self, offset: u32, into: &mut [u8]) {
        into.copy_from_slice(&self.bytes[offset as usize..][..into.len()]);
    }
}

impl Clip {
    /// Asks `sample` for each component at the centre of each of its samples, in pixels.
    pub(crate) fn new(footage: Footage, mut sample: impl FnMut(usize, f64, f64) -> u8) -> Self {
        let kind = KINDS.iter().find(|kind| format(kind.0) == footage.format);
        let &(_, planes, across, down) = kind.unwrap();
        let grids = [0, 1, 2].map(|index| {
            let (across, down) = if index == 0 { (1, 1) } else { (across, down) };
            let Size { width, height } = footage.size;
            let size = Size::new(width.div_ceil(across), height.div_ceil(down));
            let centre = |n: u32, pitch: u32| (f64::from(n) + 0.5) * f64::from(pitch);
            let samples =
                pixels(size).map(|(x, y)| sample(index, centre(x, across), centre(y, down)));
            Grid {
                pitch: Size::new(across, down),
                size,
                samples: samples.collect(),
            }
        });

        let mut bytes = Vec::new();
        for order in planes.split(' ') {
            let coarsest = order.chars().filter_map(component).max().unwrap();
            let is_packed = order.matches('Y').count() == 2;
            for (x, y) in pixels(grids[coarsest].size) {
                for (place, channel) in (0..).zip(order.chars()) {
                    bytes.push(match component(channel) {
                        Some(0) if is_packed => grids[0].at(2 * x + place / 2, y),
                        Some(index) => grids[index].at(x, y),
                        None => 0x5a,
                    });
                }
            }
        }
        Self {
            footage,
            grids,
            bytes,
        }
    }

    pub(crate) fn noise(footage: Footage, random: &mut Random) -> Self {
        Self::new(footage, |_, _, _| random.bits() as u8)
    }

    /// Films a scene, given as R'G'B' at each point. Grey footage takes its green.
    pub(crate) fn of_scene(footage: Footage, scene: impl Fn(f64, f64) -> [f64; 3]) -> Self {
        Self::new(footage, |index, x, y| {
            let level = match footage.format.model() {
                Model::Yuv => ycbcr(scene(x, y), footage.encoding, footage.range)[index],
                Model::Grey => scene(x, y)[1],
                _ => scene(x, y)[index],
            };
            level.round() as u8
        })
    }

    pub(crate) fn render(&self, picture: &Picture) -> Frame {
        self.render_with_scratch(picture, 0xa5)
    }

    pub(crate) fn render_with_scratch(&self, picture: &Picture, dirt: u8) -> Frame {
        let len = Footage::scratch_len(self.footage.size.width, picture.size.width);
        let mut scratch = vec![dirt; len + 1];

        Frame::drawn(picture, |frame| {
            Effects::NONE.render_footage(
                picture,
                &self.footage,
                &mut &*self,
                &mut scratch[1..],
                frame,
            )
        })
    }
}
