// SPDX-License-Identifier: GPL-2.0

//! What `render_footage` accepts, and what it touches.

use crate::{
    clip::{any_footage, footage, Clip},
    decode::{format, Counter},
    random::for_all,
};
use imaging::{Effects, Footage, Picture, RenderError, Source, Tuning};
use pixel::{Layout, Model, Rect, Size, FORMATS, MAX_SIZE, OUTPUT_FORMATS};

/// Footage of any size that is never stored.
#[derive(Default)]
struct Blank {
    /// The end of the furthest read.
    end: u64,
}

impl Source for Blank {
    fn read(&mut self, offset: u32, into: &mut [u8]) {
        self.end = self.end.max(u64::from(offset) + into.len() as u64);
        into.fill(0xff);
    }
}

#[test]
fn the_supported_formats_are_those_of_the_feed() {
    for candidate in FORMATS.iter().chain(OUTPUT_FORMATS) {
        let is_raw = candidate.model() != Model::Compressed && candidate.memory_planes() == 1;
        assert_eq!(Footage::supports(candidate), is_raw, "{candidate:?}");
    }
}

#[test]
fn noise_in_any_format_and_size_is_rendered_from_within_its_frame() {
    let supported = FORMATS
        .iter()
        .chain(OUTPUT_FORMATS)
        .filter(|it| Footage::supports(it));
    let supported = Vec::from_iter(supported);

    for_all(2000, |random| {
        let format = random.pick(&supported);
        let Size { width, height } = random.size(1..=40);
        let step = if format.model() == Model::Bayer {
            format.step()
        } else {
            Size::new(1, 1)
        };
        let size = Size::new(width * step.width, height * step.height);
        let len = Layout::tight(format, size).unwrap().memory_bytes(0);
        let clip = Clip {
            footage: Footage {
                format,
                ..footage(b"YUYV", size)
            },
            bytes: (0..len).map(|_| random.bits() as u8).collect(),
            // Rendering does not look at the rest.
            ..Clip::noise(footage(b"GREY", Size::new(1, 1)), random)
        };

        let output = random.raw_format();
        let picture = random.picture(output, 1..=50);
        assert_eq!(
            clip.render_with_scratch(&picture, 0).planes,
            clip.render_with_scratch(&picture, 0xff).planes
        );
    });
}

#[test]
fn a_plain_picture_has_no_crop_flip_or_tuning() {
    let is_plain = |change: fn(&mut Picture)| {
        let mut picture = Picture::new(format(b"YUYV"), Size::new(64, 48));
        change(&mut picture);
        picture.is_plain()
    };

    assert!(is_plain(|picture| picture.size = Size::new(32, 32)));
    assert!(!is_plain(|picture| picture.array.width += 1));
    assert!(!is_plain(|picture| picture.hflip = true));
    assert!(!is_plain(|picture| picture.vflip = true));
    assert!(!is_plain(|picture| picture.tuning.hue = 1));
}

#[test]
fn nothing_but_the_footage_shows() {
    for_all(2000, |random| {
        let (output, size) = (random.raw_format(), random.size(1..=50));
        let picture = random.picture(output, 1..=50);
        let clip = Clip::noise(any_footage(random, size), random);
        let later = Picture {
            sequence: random.any(),
            time_ns: random.bits(),
            ..picture
        };
        let layout = Layout::tight(clip.footage.format, size).unwrap();

        assert_eq!(layout.memory_bytes(0) as usize, clip.bytes.len());
        assert_eq!(
            clip.render_with_scratch(&picture, 0).planes,
            clip.render_with_scratch(&later, 0xff).planes
        );
    });
}

#[test]
fn each_failure_has_its_reason() {
    let size = Size::new(8, 8);
    let (picture, good) = (Picture::new(format(b"YUYV"), size), footage(b"YU12", size));
    let error = |picture, footage, len| {
        let (source, sink) = (&mut Blank::default(), &mut Counter(0));
        Effects::NONE
            .render_footage(&picture, &footage, source, &mut vec![0; len], sink)
            .unwrap_err()
    };
    let (compressed, crop) = (
        Picture::new(format(b"MJPG"), size),
        Rect::of(Size::new(9, 8)),
    );

    assert_eq!(error(compressed, good, 9999), RenderError::Format);
    assert_eq!(
        error(picture, footage(b"NM12", size), 9999),
        RenderError::Format
    );
    for (width, height) in [(0, 1), (1, 0), (7681, 1), (1, 4321)] {
        let bad = footage(b"YU12", Size::new(width, height));
        assert_eq!(error(picture, bad, 999_999), RenderError::Size);
    }
    assert_eq!(
        error(Picture { crop, ..picture }, good, 9999),
        RenderError::Crop
    );
    assert_eq!(error(picture, good, 100), RenderError::Scratch);
}

#[test]
fn any_footage_is_rendered_whole_or_not_at_all() {
    for_all(4000, |random| {
        let output = random.raw_format();
        let mut picture = random.picture(output, 1..=32);
        let size = random.size(1..=64);
        let mut footage = any_footage(random, size);
        let [a, b, c, d] = [(); 4].map(|()| random.any());
        let mut is_valid = false;

        match random.within(0..=7) {
            0 => picture.size = Size::new(a, b % 3),
            1 => picture.array = Size::new(a, b),
            2 => (picture.crop.left, picture.crop.height) = (a, b),
            3 => footage.size = Size::new(a, b),
            4 => footage.format = &FORMATS[a as usize % FORMATS.len()],
            5 => {
                let [brightness, contrast, saturation, hue] = [a, b, c, d].map(|n| n as i32);
                picture.tuning = Tuning {
                    brightness,
                    contrast,
                    saturation,
                    hue,
                    gain: random.any(),
                };
                is_valid = true;
            }
            6 => {
                // The strongest zoom.
                footage.size = random.pick(&[MAX_SIZE, Size::new(1, 1)]);
                picture.array = Size::new(65535, 65535);
                picture.crop = Rect {
                    left: a % 65535,
                    top: b % 65535,
                    ..Rect::of(Size::new(1, 1))
                };
                is_valid = true;
            }
            _ => is_valid = true,
        }

        let enough = Footage::scratch_len(footage.size.width, picture.size.width).min(1 << 21);
        let len = random.pick(&[enough, enough, c as usize % enough]);
        let (mut source, mut written) = (Blank::default(), Counter(0));
        let mut scratch = vec![0; len];

        if Effects::NONE
            .render_footage(&picture, &footage, &mut source, &mut scratch, &mut written)
            .is_ok()
        {
            let from = Layout::tight(footage.format, footage.size).unwrap();
            let to = Layout::new(output, picture.size, [0; 3]).unwrap();
            let bytes = to.planes().iter().map(|plane| u64::from(plane.bytes()));
            assert!(source.end <= from.memory_bytes(0).into());
            assert_eq!(written.0, bytes.sum());
        } else {
            assert!(!is_valid || len < enough);
            assert_eq!((source.end, written.0), (0, 0));
        }
    });
}
