// SPDX-License-Identifier: GPL-2.0

//! What rendered frames show, and where.

use crate::{
    decode::{format, pixels, render, Counter, Frame},
    random::for_all,
};
use imaging::{scratch_len, Pattern, Picture, RenderError, Tuning};
use pixel::{Layout, Rect, Size, FORMATS};

const WHITE: [u8; 3] = [255; 3];
const BLACK: [u8; 3] = [0; 3];

fn rgb(width: u32, height: u32) -> Picture {
    Picture::new(format(b"RGB3"), Size::new(width, height))
}

/// Returns the part of a frame that is above the overlay.
fn uncovered(size: Size) -> Size {
    Size::new(size.width, size.height * 13 / 16)
}

#[test]
fn no_byte_of_the_scratch_memory_leaks() {
    for_all(1000, |random| {
        let format = random.raw_format();
        let picture = random.picture(format, 1..=200);

        assert!(Frame::with_scratch(&picture, 0) == Frame::with_scratch(&picture, 0xff));
    });
}

#[test]
fn the_strip_holds_the_sequence_number() {
    for_all(300, |random| {
        let format = random.raw_format();
        let picture = random.picture(format, 32..=200);
        let Size { width, height } = picture.size;
        let frame = Frame::new(&picture);

        for cell in 0..32 {
            let set = picture.sequence & (1 << (31 - cell)) != 0;
            for y in height - (height / 16).max(2)..height {
                for x in cell * width / 32..(cell + 1) * width / 32 {
                    frame.assert_color(x, y, if set { WHITE } else { BLACK });
                }
            }
        }
    });
}

#[test]
fn any_picture_is_rendered_whole_or_not_at_all() {
    for_all(3000, |random| {
        let format = &FORMATS[random.bits() as usize % FORMATS.len()];
        let mut picture = random.picture(format, 0..=64);
        let [a, b, c, d] = [(); 4].map(|()| random.any());
        match random.within(0..=4) {
            0 => picture.size = Size::new(a, b),
            1 => picture.array = Size::new(a, b),
            2 => {
                picture.crop = Rect {
                    left: a,
                    top: b,
                    width: c,
                    height: d,
                }
            }
            3 => {
                let [brightness, contrast, saturation, hue] = [a, b, c, d].map(|n| n as i32);
                picture.tuning = Tuning {
                    brightness,
                    contrast,
                    saturation,
                    hue,
                    gain: random.any(),
                };
            }
            _ => {
                // The strongest zoom, at the end of time.
                picture.array = Size::new(65535, 65535);
                picture.crop = Rect {
                    left: a % 65535,
                    top: b % 65535,
                    width: 1,
                    height: 1,
                };
                picture.time_ns = u64::MAX;
            }
        }

        let mut written = Counter(0);
        let expected = match render(&picture, &mut [0; scratch_len(64)], &mut written) {
            Ok(()) => {
                let layout = Layout::new(format, picture.size, [0; 3]).unwrap();
                layout
                    .planes()
                    .iter()
                    .map(|plane| u64::from(plane.bytes()))
                    .sum()
            }
            Err(_) => 0,
        };
        assert_eq!(written.0, expected, "{picture:?}");
    });
}

#[test]
fn each_refusal_names_its_cause() {
    let good = rgb(63, 48);
    let outside = Rect {
        left: 1,
        ..good.crop
    };
    let empty = Rect {
        height: 0,
        ..good.crop
    };

    for (picture, error) in [
        (
            Picture {
                format: format(b"JPEG"),
                ..good
            },
            RenderError::Format,
        ),
        (
            Picture {
                format: format(b"YUYV"),
                ..good
            },
            RenderError::Size,
        ),
        (rgb(0, 0), RenderError::Size),
        (rgb(u32::MAX, u32::MAX), RenderError::Size),
        (
            Picture {
                crop: outside,
                ..good
            },
            RenderError::Crop,
        ),
        (
            Picture {
                crop: empty,
                ..good
            },
            RenderError::Crop,
        ),
        (rgb(640, 480), RenderError::Scratch),
    ] {
        assert_eq!(
            render(&picture, &mut [0; scratch_len(64)], &mut Counter(0)),
            Err(error)
        );
    }
}

#[test]
fn the_largest_frame_renders() {
    let picture = Picture::new(format(b"XR24"), Size::new(7680, 4320));
    let mut written = Counter(0);

    render(&picture, &mut [0; scratch_len(7680)], &mut written).unwrap();
    assert_eq!(written.0, 7680 * 4320 * 4);
}

#[test]
fn the_scene_has_bars_then_a_ramp_then_a_stage() {
    for_all(50, |random| {
        let Size { width, height } = random.size(32..=400);
        let rows = |pattern| {
            Frame::new(&Picture {
                pattern,
                ..rgb(width, height)
            })
            .planes
            .remove(0)
        };
        let (bars, ramp) = (&rows(Pattern::ColorBars)[0], &rows(Pattern::GreyRamp)[0]);
        let scene = rows(Pattern::Scene);
        let (ramp_top, stage_top) = (height as usize / 2, height as usize * 5 / 8);

        assert!(scene[..ramp_top].iter().all(|row| row == bars));
        assert!(scene[ramp_top..stage_top].iter().all(|row| row == ramp));
        assert!(ramp.is_sorted() && ramp.starts_with(&BLACK) && ramp.ends_with(&WHITE));
        assert!(ramp.chunks(3).all(|pixel| pixel == [pixel[0]; 3]));

        let stage = scene[stage_top].last_chunk().unwrap();
        assert!(matches!(*stage, [r, g, b] if r < g && g < b && b < 100));
    });
}

#[test]
fn the_checkerboard_starts_with_white() {
    let picture = Picture {
        pattern: Pattern::Checkerboard,
        ..rgb(72, 40)
    };
    let frame = Frame::new(&picture);

    for (x, y) in pixels(Size::new(72, 38)) {
        assert_eq!(
            frame.rgb(x, y),
            [WHITE, BLACK][(x / 9 + y / 5) as usize % 2]
        );
    }
}

#[test]
fn flips_mirror_the_cropped_picture() {
    for_all(100, |random| {
        let flipped = random.picture(format(b"RGB3"), 32..=120);
        let plain = Picture {
            hflip: false,
            vflip: false,
            ..flipped
        };
        let (frame, reference) = (Frame::new(&flipped), Frame::new(&plain));
        let Size { width, height } = plain.size;

        for (x, y) in pixels(uncovered(plain.size)) {
            let from_x = if flipped.hflip { width - 1 - x } else { x };
            let from_y = if flipped.vflip { height - 1 - y } else { y };
            if from_y < uncovered(plain.size).height {
                assert_eq!(
                    frame.rgb(x, y),
                    reference.rgb(from_x, from_y),
                    "{flipped:?}"
                );
            }
        }
    });
}

#[test]
fn a_crop_at_full_resolution_is_a_part_of_the_whole() {
    for_all(50, |random| {
        // Sides that are multiples of 11 give the ball the same size in both frames.
        let whole = Picture {
            time_ns: random.bits(),
            ..rgb(176, 176)
        };
        let (left, top) = (random.within(0..=88), random.within(0..=88));
        let crop = Rect {
            left,
            top,
            width: 88,
            height: 88,
        };
        let part = Picture {
            size: crop.size(),
            crop,
            ..whole
        };
        let (frame, reference) = (Frame::new(&part), Frame::new(&whole));

        for (x, y) in pixels(uncovered(part.size)) {
            if top + y < uncovered(whole.size).height {
                assert_eq!(
                    frame.rgb(x, y),
                    reference.rgb(left + x, top + y),
                    "{crop:?}"
                );
            }
        }
    });
}

/// Returns the bounds and the area of the ball.
fn find_ball(picture: &Picture) -> (Rect, usize) {
    let frame = Frame::new(picture);
    let (xs, ys): (Vec<_>, Vec<_>) = pixels(picture.size)
        .filter(|&(x, y)| matches!(frame.rgb(x, y), [200..=255, 100..=200, ..=100]))
        .unzip();
    let bounds = |all: &[u32]| {
        let first = *all.iter().min().unwrap();
        (first, all.iter().max().unwrap() + 1 - first)
    };
    let ((left, width), (top, height)) = (bounds(&xs), bounds(&ys));

    (
        Rect {
            left,
            top,
            width,
            height,
        },
        xs.len(),
    )
}

#[test]
fn the_ball_is_round_and_moves_smoothly() {
    for_all(30, |random| {
        // The array's aspect ratio must not matter.
        let array = random.size(100..=4000);
        let time_ns = random.bits() / 2;
        let now = Picture {
            array,
            crop: Rect::of(array),
            time_ns,
            ..rgb(320, 240)
        };
        let after = |ms: u64| {
            find_ball(&Picture {
                time_ns: time_ns + ms * 1_000_000,
                ..now
            })
            .0
        };
        let (ball, area) = find_ball(&now);

        assert_eq!(ball.width, ball.height);
        let disc = std::f64::consts::FRAC_PI_4 * ball.size().area() as f64;
        assert!((area as f64 / disc - 1.0).abs() < 0.03);

        let next = after(16);
        assert!(next.left.abs_diff(ball.left) <= 2 && next.top.abs_diff(ball.top) <= 2);
        assert!(after(100) != ball || after(200) != ball);
    });
}

#[test]
fn the_caption_keeps_to_its_band_and_ignores_the_controls() {
    for_all(100, |random| {
        let any = random.picture(format(b"RGB3"), 64..=300);
        let Size { width, height } = any.size;
        let plain = Picture {
            pattern: Pattern::White,
            sequence: any.sequence,
            time_ns: any.time_ns,
            ..rgb(width, height)
        };
        let (frame, reference) = (Frame::new(&any), Frame::new(&plain));

        let (xs, ys): (Vec<_>, Vec<_>) = pixels(Size::new(width, height - height / 16))
            .filter(|&(x, y)| reference.rgb(x, y) != WHITE)
            .unzip();
        let (top, bottom) = (ys[0], ys[ys.len() - 1]);
        assert!(top * 16 >= height * 13 && (bottom + 1) * 16 <= height * 15);
        for y in top..=bottom {
            for x in xs[0]..=xs[xs.len() - 1] {
                assert_eq!(frame.rgb(x, y), reference.rgb(x, y), "{any:?}");
            }
        }
    });
}

#[test]
fn the_scene_goes_on_around_the_caption() {
    let frame = Frame::new(&Picture {
        pattern: Pattern::ColorBars,
        ..rgb(640, 480)
    });
    let rows = &frame.planes[0];

    assert!(rows[420] != rows[0] && rows[449] == rows[0]);
    assert!((0..450).all(|y| frame.rgb(0, y) == WHITE && frame.rgb(639, y) == BLACK));
}

#[test]
fn the_caption_shows_each_digit_differently() {
    let band = |sequence, time_ns| {
        let picture = Picture {
            pattern: Pattern::White,
            sequence,
            time_ns,
            ..rgb(320, 240)
        };
        Frame::new(&picture).planes[0][195..225].concat()
    };
    let mut bands: Vec<_> = (0..10).map(|sequence| band(sequence, 0)).collect();
    bands.extend([1, 1000, 60_000, 3_600_000].map(|ms| band(0, ms * 1_000_000)));
    bands.extend([
        band(u32::MAX, 0),
        band(u32::MAX, u64::MAX - 1_000_000),
        band(u32::MAX, u64::MAX),
    ]);

    let count = bands.len();
    bands.sort();
    bands.dedup();
    assert_eq!(bands.len(), count);
}
