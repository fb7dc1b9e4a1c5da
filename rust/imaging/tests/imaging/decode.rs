// SPDX-License-Identifier: GPL-2.0

//! A reader of rendered frames, written from the V4L2 documentation and not from the format table.

use imaging::{scratch_len, Block, Effects, Picture, RenderError, Runs, Sink};
use pixel::{Encoding, Format, Fourcc, Layout, Range, Size};

/// Draws `picture` without effects.
pub(crate) fn render(
    picture: &Picture,
    scratch: &mut [u8],
    sink: &mut dyn Sink,
) -> Result<(), RenderError> {
    Effects::NONE.render(picture, scratch, sink)
}

pub(crate) fn format(name: &[u8; 4]) -> &'static Format {
    Format::find(Fourcc::new(name)).unwrap()
}

pub(crate) fn pixels(size: Size) -> impl Iterator<Item = (u32, u32)> {
    (0..size.height).flat_map(move |y| (0..size.width).map(move |x| (x, y)))
}

/// A sink that only counts bytes.
pub(crate) struct Counter(pub(crate) u64);

impl Sink for Counter {
    fn write_row(&mut self, _plane: usize, row: &[u8]) {
        self.0 += row.len() as u64;
    }
}

/// Returns the unrounded Y'CbCr samples of a colour whose levels go up to 255.
pub(crate) fn ycbcr(rgb: [f64; 3], encoding: Encoding, range: Range) -> [f64; 3] {
    let [r, g, b] = rgb.map(|level| level / 255.0);
    let (kr, kb) = match encoding {
        Encoding::Bt601 => (0.299, 0.114),
        Encoding::Bt709 => (0.2126, 0.0722),
        Encoding::Bt2020 => (0.2627, 0.0593),
    };
    let (black, luma_span, chroma_span) = match range {
        Range::Limited => (16.0, 219.0, 224.0),
        Range::Full => (0.0, 255.0, 255.0),
    };
    let luma = kr * r + (1.0 - kr - kb) * g + kb * b;

    [
        black + luma_span * luma,
        128.0 + chroma_span * (b - luma) / (2.0 * (1.0 - kb)),
        128.0 + chroma_span * (r - luma) / (2.0 * (1.0 - kr)),
    ]
}

/// One sample in memory.
#[derive(Debug)]
pub(crate) struct Sample {
    /// One of `YUVRGBA`, or `L` for the luma of a grey format.
    pub(crate) channel: char,
    pub(crate) value: u32,
    pub(crate) max: u32,
}

/// The rows of each colour plane.
#[derive(PartialEq)]
pub(crate) struct Frame {
    picture: Picture,
    name: String,
    pub(crate) planes: Vec<Vec<Vec<u8>>>,
}

impl Sink for Frame {
    fn write_row(&mut self, plane: usize, row: &[u8]) {
        self.planes[plane].push(row.to_vec());
    }

    /// Goes by the runs, so that every test of a picture checks them.
    fn write_runs(&mut self, plane: usize, row: Runs<'_>) {
        let mut bytes = Vec::new();
        for (block, count) in row.blocks() {
            bytes.extend(block.map(u64::to_ne_bytes).as_flattened().repeat(count));
        }
        let rest = &row.bytes()[bytes.len()..];
        assert!(rest.len() < size_of::<Block>());
        bytes.extend(rest);
        assert!(bytes == row.bytes(), "the runs differ from the row");
        self.planes[plane].push(bytes);
    }
}

impl Frame {
    /// Renders `picture`, and checks that each row came once and whole.
    pub(crate) fn new(picture: &Picture) -> Self {
        Self::with_scratch(picture, 0xa5)
    }

    pub(crate) fn with_scratch(picture: &Picture, dirt: u8) -> Self {
        let mut scratch = vec![dirt; scratch_len(picture.size.width)];

        Self::drawn(picture, |frame| render(picture, &mut scratch, frame))
    }

    /// Collects the rows that `draw` makes for `picture`, with the same checks.
    pub(crate) fn drawn(
        picture: &Picture,
        draw: impl FnOnce(&mut Self) -> Result<(), RenderError>,
    ) -> Self {
        let layout = Layout::new(picture.format, picture.size, [0; 3]).unwrap();
        let mut frame = Self {
            picture: *picture,
            name: picture.format.fourcc.to_string(),
            planes: vec![Vec::new(); layout.planes().len()],
        };

        assert_eq!(draw(&mut frame), Ok(()), "{picture:?}");
        for (rows, plane) in frame.planes.iter().zip(layout.planes()) {
            assert_eq!(rows.len(), plane.rows as usize, "{picture:?}");
            assert!(rows.iter().all(|row| row.len() == plane.row_bytes as usize));
        }
        frame
    }

    /// Returns a pixel of an RGB3 frame.
    pub(crate) fn rgb(&self, x: u32, y: u32) -> [u8; 3] {
        assert_eq!(self.name, "RGB3");
        self.planes[0][y as usize][3 * x as usize..][..3]
            .try_into()
            .unwrap()
    }

    /// Returns the samples that were taken at a pixel. Shared chroma is taken at the bottom left.
    pub(crate) fn samples(&self, x: usize, y: usize) -> Vec<Sample> {
        let row = &self.planes[0][y];
        let sample = |channel, value, bits: u32| Sample {
            channel,
            value,
            max: (1 << bits) - 1,
        };
        let byte = |channel, value: u8| sample(channel, value.into(), 8);
        let word = || u16::from_le_bytes([row[2 * x], row[2 * x + 1]]);

        let interleaved = |order: &str| {
            let bytes = &row[x * order.len()..];
            order.chars().zip(bytes).map(|(c, &v)| byte(c, v)).collect()
        };
        let yuv422 = |order: &str| {
            let group = order.chars().zip(&row[x / 2 * 4..]).enumerate();
            group
                .filter(|&(i, (c, _))| x % 2 == if c == 'Y' { i / 2 } else { 0 })
                .map(|(_, (c, &v))| byte(c, v))
                .collect()
        };
        let planar = |planes: &[&str], across: usize, down: usize| {
            let mut samples = vec![byte('Y', row[x])];
            if x % across == 0 && y % down == down - 1 {
                for (order, rows) in planes.iter().zip(&self.planes[1..]) {
                    let bytes = &rows[y / down][x / across * order.len()..];
                    samples.extend(order.chars().zip(bytes).map(|(c, &v)| byte(c, v)));
                }
            }
            samples
        };
        let rgb565 = |word: u16| {
            let word = u32::from(word);
            vec![
                sample('R', word >> 11, 5),
                sample('G', (word >> 5) & 63, 6),
                sample('B', word & 31, 5),
            ]
        };
        // A byte of high bits for each pixel of a group, and then one with the low bits of all.
        let mipi = |channel, bits: usize| {
            let (rest, pixels) = (bits - 8, 8 / (bits - 8));
            let group = &row[x / pixels * (pixels + 1)..];
            let low = (group[pixels] >> (x % pixels * rest)) & ((1 << rest) - 1);
            let value = (u32::from(group[x % pixels]) << rest) + u32::from(low);
            sample(channel, value, bits as u32)
        };

        for (order, names) in [
            (b"BGGR", "BA81 BG10 BG12 BG14 BYR2 pBAA pBCC"),
            (b"GBRG", "GBRG GB10 GB12 GB14 GB16 pGAA pGCC"),
            (b"GRBG", "GRBG BA10 BA12 GR14 GR16 pgAA pgCC"),
            (b"RGGB", "RGGB RG10 RG12 RG14 RG16 pRAA pRCC"),
        ] {
            let channel = char::from(order[y % 2 * 2 + x % 2]);
            return vec![match names.split(' ').position(|name| name == self.name) {
                None => continue,
                Some(0) => byte(channel, row[x]),
                Some(kind @ 1..=4) => sample(channel, word().into(), 8 + 2 * kind as u32),
                Some(5) => mipi(channel, 10),
                Some(_) => mipi(channel, 12),
            }];
        }

        match self.name.as_str() {
            "YUYV" | "UYVY" | "YVYU" | "VYUY" => yuv422(&self.name),
            "NV12" | "NM12" => planar(&["UV"], 2, 2),
            "NV21" | "NM21" => planar(&["VU"], 2, 2),
            "NV16" => planar(&["UV"], 2, 1),
            "NV61" => planar(&["VU"], 2, 1),
            "NV24" => planar(&["UV"], 1, 1),
            "NV42" => planar(&["VU"], 1, 1),
            "YU12" | "YM12" => planar(&["U", "V"], 2, 2),
            "YV12" | "YM21" => planar(&["V", "U"], 2, 2),
            "422P" => planar(&["U", "V"], 2, 1),
            "YUV3" => interleaved("YUV"),
            "Y10P" => vec![mipi('L', 10)],
            "Y12P" => vec![mipi('L', 12)],
            "Y14" => vec![sample('L', word().into(), 14)],
            "GREY" => interleaved("L"),
            "Y10" => vec![sample('L', word().into(), 10)],
            "Y12" => vec![sample('L', word().into(), 12)],
            "Y16" => vec![sample('L', word().into(), 16)],
            "RGBP" => rgb565(word()),
            "RGBR" => rgb565(word().swap_bytes()),
            "RGB3" => interleaved("RGB"),
            "BGR3" => interleaved("BGR"),
            "AR24" | "XR24" => interleaved("BGRA"),
            "RA24" | "RX24" => interleaved("ABGR"),
            "AB24" | "XB24" => interleaved("RGBA"),
            "BA24" | "BX24" => interleaved("ARGB"),
            name => panic!("no decoder for {name}"),
        }
    }

    /// Checks that each sample of a pixel is the nearest to what the standards give for `rgb`.
    #[track_caller]
    pub(crate) fn assert_color(&self, x: u32, y: u32, rgb: [u8; 3]) {
        self.assert_near(x, y, rgb.map(f64::from), 0.0);
    }

    /// The same, but a sample may be off by a further `slack` in 255.
    #[track_caller]
    pub(crate) fn assert_near(&self, x: u32, y: u32, rgb: [f64; 3], slack: f64) {
        let [r, g, b] = rgb.map(|level| level / 255.0);
        let [luma, cb, cr] = ycbcr(rgb, self.picture.encoding, self.picture.range);

        for sample in self.samples(x as usize, y as usize) {
            let max = f64::from(sample.max);
            let ideal = match sample.channel {
                'Y' => luma,
                'U' => cb,
                'V' => cr,
                'L' => max * (0.299 * r + 0.587 * g + 0.114 * b),
                'R' => max * r,
                'G' => max * g,
                'B' => max * b,
                _ => max,
            };
            assert!(
                (f64::from(sample.value) - ideal).abs() < 0.501 + slack * max / 255.0,
                "{sample:?} at {x},{y} should be {ideal} for {rgb:?} in {:?}",
                self.picture
            );
        }
    }
}
