// SPDX-License-Identifier: GPL-2.0

//! The JPEG encoder, as FFmpeg decodes it.

use crate::{
    decode::{format, pixels, render, Frame},
    random::{for_all, Random},
};
use imaging::{JpegEncoder, Picture, Sink};
use pixel::{Layout, Range, Size};
use std::{
    io::Write,
    process::{Command, Stdio},
    thread,
};

/// Y', Cb and Cr for each pixel.
struct Image {
    size: Size,
    pixels: Vec<[u8; 3]>,
}

impl Image {
    fn new(size: Size, mut color: impl FnMut(u32, u32) -> [u8; 3]) -> Self {
        let pixels = pixels(size).map(|(x, y)| color(x, y)).collect();
        Self { size, pixels }
    }

    fn test_picture(size: Size) -> Self {
        let frame = Frame::new(&Picture {
            range: Range::Full,
            ..Picture::new(JpegEncoder::input(), size)
        });

        Self::new(size, |x, y| {
            let (x, y) = (x as usize, y as usize);
            let chroma = &frame.planes[1][y][2 * x..];
            [frame.planes[0][y][x], chroma[0], chroma[1]]
        })
    }

    /// Returns the hardest image there is: each sample that is kept is 0 or 255 at random.
    fn noise(size: Size, random: &mut Random) -> Self {
        let mut chroma = 0;

        Self::new(size, |x, _| {
            let bits = random.bits();
            if x % 2 == 0 {
                chroma = bits;
            }
            [bits, chroma >> 1, chroma >> 2].map(|bits| 255 * (bits & 1) as u8)
        })
    }

    fn encode(&self) -> Vec<u8> {
        self.encode_rows(self.size.height, 0xa5)
    }

    /// Encodes the first `rows`, and checks the lengths of the chunks and of the file.
    fn encode_rows(&self, rows: u32, dirt: u8) -> Vec<u8> {
        let mut chunks = Vec::new();
        let mut append = |bytes: &[u8]| chunks.push(bytes.to_vec());
        let mut scratch = vec![dirt; JpegEncoder::scratch_len(self.size.width) + 1];
        let mut encoder = JpegEncoder::new(self.size, &mut scratch[1..], &mut append).unwrap();

        for row in self
            .pixels
            .chunks(self.size.width as usize)
            .take(rows as usize)
        {
            let luma: Vec<_> = row.iter().map(|pixel| pixel[0]).collect();
            let chroma: Vec<_> = row.iter().flat_map(|pixel| [pixel[1], pixel[2]]).collect();
            encoder.write_row(0, &luma);
            encoder.write_row(1, &chroma);
        }
        encoder.finish();

        let file = chunks.concat();
        let room = Layout::tight(format(b"MJPG"), self.size).unwrap();
        assert!(file.len() <= room.memory_bytes(0) as usize, "{}", self.size);
        assert!(chunks.iter().all(|chunk| (1..=8192).contains(&chunk.len())));
        assert!(chunks.len() <= file.len().div_ceil(2048));
        file
    }

    /// Returns the root of the mean squared error in each component of `decoded`.
    fn errors(&self, decoded: &[u8]) -> [f64; 3] {
        let Size { width, height } = self.size;
        let halved = Size::new(width.div_ceil(2), height);
        let (luma, chroma) = decoded.split_at(self.pixels.len());
        let (cb, cr) = chroma.split_at(halved.area() as usize);
        assert_eq!(cb.len(), cr.len());

        [(0, luma, self.size), (1, cb, halved), (2, cr, halved)].map(|(index, plane, size)| {
            let at =
                |x: u32, y| f64::from(self.pixels[(y * width + x.min(width - 1)) as usize][index]);
            let squares = pixels(size).zip(plane).map(|((x, y), &found)| {
                let ideal = match index {
                    0 => at(x, y),
                    _ => (at(2 * x, y) + at(2 * x + 1, y)) / 2.0,
                };
                (f64::from(found) - ideal).powi(2)
            });
            (squares.sum::<f64>() / plane.len() as f64).sqrt()
        })
    }

    fn round_trip(&self) -> [f64; 3] {
        self.errors(&decode(&self.encode()))
    }
}

/// Returns the three planes of `file`, about which FFmpeg must have no complaint.
fn decode(file: &[u8]) -> Vec<u8> {
    let mut ffmpeg = Command::new("ffmpeg")
        .args("-v error -err_detect explode -f mjpeg -i - -f rawvideo -".split(' '))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("this test needs ffmpeg: run it with tools/env/enter");
    let mut input = ffmpeg.stdin.take().unwrap();
    let output = thread::scope(|scope| {
        scope.spawn(move || input.write_all(file).unwrap());
        ffmpeg.wait_with_output().unwrap()
    });

    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert!(output.status.success());
    output.stdout
}

#[track_caller]
fn assert_below(errors: [f64; 3], limits: [f64; 3]) {
    let is_below = errors
        .iter()
        .zip(limits)
        .all(|(&error, limit)| error <= limit);

    assert!(is_below, "{errors:?} exceeds {limits:?}");
}

#[test]
fn the_test_picture_is_small_and_faithful() {
    let image = Image::test_picture(Size::new(640, 480));
    let file = image.encode();

    assert!(file.starts_with(b"\xff\xd8\xff\xe0\0\x10JFIF\0") && file.ends_with(b"\xff\xd9"));
    assert_eq!(
        file.windows(2).filter(|pair| pair == b"\xff\xc4").count(),
        4
    );
    assert!(file.len() < 25_000, "{}", file.len());
    assert_below(image.errors(&decode(&file)), [1.0; 3]);
}

#[test]
fn flat_blocks_are_exact() {
    let image = Image::new(Size::new(512, 16), |x, y| {
        let level = (x / 8 + y / 8 * 64) as u8;
        [level * 2, (x / 16 * 8) as u8, [0, 255][x as usize / 16 % 2]]
    });

    assert_below(image.round_trip(), [0.0; 3]);
}

#[test]
fn each_frequency_comes_back_in_its_place() {
    let wave = |x: u32, y: u32| {
        let along = |n: u32| f64::from((n % 8 * 2 + 1) * (n / 8)) * std::f64::consts::PI / 16.0;
        (128.0 + 120.0 * along(x).cos() * along(y).cos()).round() as u8
    };
    let image = Image::new(Size::new(128, 64), |x, y| {
        [wave(x % 64, y), wave(x / 2, y), 255 - wave(x / 2, y)]
    });

    // One coefficient is off by up to half a step of 36, which spreads over 64 samples.
    assert_below(image.round_trip(), [1.2; 3]);
}

#[test]
fn any_size_has_clean_edges() {
    for (width, height) in [
        (1, 1),
        (2, 9),
        (15, 7),
        (17, 8),
        (33, 31),
        (7680, 3),
        (3, 4320),
    ] {
        let image = Image::new(Size::new(width, height), |x, y| {
            let wave = |phase: u32| (128.0 + 100.0 * (f64::from(phase) / 23.0).sin()) as u8;
            [wave(x + 2 * y + 20), wave(x + 100), wave(y + 30)]
        });

        assert_below(image.round_trip(), [1.5; 3]);
    }
}

#[test]
fn noise_keeps_its_detail() {
    for_all(1, |random| {
        // Steps of up to 36 leave errors of about 36 / √12 at most.
        assert_below(
            Image::noise(Size::new(320, 240), random).round_trip(),
            [8.0; 3],
        );
    });
}

#[test]
fn noise_fits_in_a_frame_of_any_shape() {
    for_all(1, |random| {
        for side in 1..=17 {
            for size in [Size::new(side, 4320), Size::new(7680, side)] {
                let image = Image::noise(size, random);
                let file = image.encode();
                if side <= 2 {
                    // Flat grey would be off by 128.
                    assert!(image.errors(&decode(&file))[0] < 110.0, "{size}");
                }
            }
        }
    });
}

#[test]
fn a_file_that_lacks_rows_is_valid_and_leaks_nothing() {
    let image = Image::test_picture(Size::new(50, 30));

    for rows in [0, 3, 29] {
        let file = image.encode_rows(rows, 0);
        assert_eq!(file, image.encode_rows(rows, 0xff));
        assert_eq!(decode(&file).len(), 50 * 30 * 2);
    }
}

#[test]
fn any_arguments_give_a_whole_file_or_nothing() {
    for_all(1000, |random| {
        let size = match random.flag() {
            true => random.size(0..=40),
            false => Size::new(random.any(), random.pick(&[0, 1, 4321, u32::MAX])),
        };
        let enough = JpegEncoder::scratch_len(size.width).min(1 << 18);
        let short = random.any() as usize % enough;
        let len = random.pick(&[enough, enough, short]);
        let is_valid = size.area() != 0 && size.fits_in(Size::new(7680, 4320)) && len == enough;
        let (mut scratch, mut file) = (vec![0; len], Vec::new());
        let mut append = |bytes: &[u8]| file.extend_from_slice(bytes);

        if let Some(mut encoder) = JpegEncoder::new(size, &mut scratch, &mut append) {
            for _ in 0..random.within(0..=200) {
                let row = vec![random.bits() as u8; random.within(0..=200) as usize];
                encoder.write_row(random.within(0..=2) as usize, &row);
            }
            encoder.finish();
        }
        assert_eq!(file.ends_with(b"\xff\xd9"), is_valid, "{size}");
        assert_eq!(file.is_empty(), !is_valid);
    });
}

/// A sink that hides the encoder's way with bands.
struct RowByRow<'a, 'b>(&'a mut JpegEncoder<'b>);

impl Sink for RowByRow<'_, '_> {
    fn write_row(&mut self, plane: usize, row: &[u8]) {
        self.0.write_row(plane, row);
    }
}

fn encode_pattern(picture: &Picture, in_bands: bool) -> Vec<u8> {
    let width = picture.size.width;
    let mut file = Vec::new();
    let mut append = |bytes: &[u8]| file.extend_from_slice(bytes);
    let mut scratch = vec![0xa5; JpegEncoder::scratch_len(width)];
    let mut encoder = JpegEncoder::new(picture.size, &mut scratch, &mut append).unwrap();

    let lines = &mut vec![0xa5; imaging::scratch_len(width)];
    let drawn = match in_bands {
        true => render(picture, lines, &mut encoder),
        false => render(picture, lines, &mut RowByRow(&mut encoder)),
    };
    assert_eq!(drawn, Ok(()));
    encoder.finish();
    file
}

#[test]
fn bands_give_the_same_file_as_their_rows() {
    for_all(100, |random| {
        let any = random.picture(JpegEncoder::input(), 1..=600);
        let format = JpegEncoder::best_input(any.size);
        let picture = Picture { format, ..any };
        let [bands, rows] = [true, false].map(|it| encode_pattern(&picture, it));
        assert!(bands == rows, "{picture:?}");
    });
}

#[test]
fn the_quickest_input_is_as_faithful_at_any_width() {
    for size in [(1920, 1080), (7680, 200), (650, 333)].map(|(w, h)| Size::new(w, h)) {
        let picture = Picture {
            range: Range::Full,
            ..Picture::new(JpegEncoder::best_input(size), size)
        };
        let ideal = Frame::new(&picture).planes.concat().concat();
        let decoded = decode(&encode_pattern(&picture, true));

        assert_eq!(decoded.len(), ideal.len());
        let squares = decoded
            .iter()
            .zip(&ideal)
            .map(|(a, b)| u64::from(a.abs_diff(*b)).pow(2));
        assert!(squares.sum::<u64>() < 2 * ideal.len() as u64, "{size}");
    }
}
