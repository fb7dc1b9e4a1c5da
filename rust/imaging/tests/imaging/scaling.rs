// SPDX-License-Identifier: GPL-2.0

//! Where footage lands in the frame, and how its samples are filtered.

use crate::{
    clip::{component, footage, Clip, Grid, KINDS},
    decode::{format, pixels, Frame},
    random::for_all,
};
use imaging::{Pattern, Picture, Tuning};
use pixel::{Model, Rect, Size};

/// Returns the weights that the documented filter gives to `count` samples, for a new one that
/// covers `length` of them from `start` on.
fn weights(start: f64, length: f64, count: u32) -> Vec<(u32, f64)> {
    let width = if length > 2.0 { length } else { 1.0 }.min(count.into());
    let left = (start + (length - width) / 2.0).clamp(0.0, f64::from(count) - width);
    let overlap = |n: f64| (n + 1.0).min(left + width) - n.max(left);

    (0..count)
        .map(|n| (n, overlap(n.into()) / width))
        .filter(|&(_, weight)| weight > 0.0)
        .collect()
}

/// Filters `grid` for a part of the footage: left, top, width and height, in its pixels.
fn filter(grid: &Grid, [left, top, width, height]: [f64; 4]) -> f64 {
    let (across, down) = (f64::from(grid.pitch.width), f64::from(grid.pitch.height));
    let columns = weights(left / across, width / across, grid.size.width);
    let mut sum = 0.0;

    for (y, vertical) in weights(top / down, height / down, grid.size.height) {
        for &(x, horizontal) in &columns {
            sum += f64::from(grid.at(x, y)) * vertical * horizontal;
        }
    }
    sum
}

fn white(size: Size) -> Clip {
    Clip::new(footage(b"RGB3", size), |_, _, _| 255)
}

/// Returns the part of an RGB3 frame that is not black, which must be a rectangle.
fn lit(frame: &Frame, size: Size) -> Rect {
    let lit: Vec<_> = pixels(size)
        .filter(|&(x, y)| frame.rgb(x, y) != [0; 3])
        .collect();
    let ((left, top), (right, bottom)) = (lit[0], lit[lit.len() - 1]);
    let size = Size::new(right + 1 - left, bottom + 1 - top);

    assert_eq!(lit.len() as u64, size.area());
    rect(left, top, size.width, size.height)
}

fn rect(left: u32, top: u32, width: u32, height: u32) -> Rect {
    Rect {
        left,
        top,
        width,
        height,
    }
}

#[test]
fn repacking_keeps_every_sample() {
    for_all(3, |random| {
        let size = Size::new(2 * random.within(1..=20), 2 * random.within(1..=8));

        for (from, ..) in KINDS {
            let clip = Clip::noise(footage(from, size), random);
            for (to, _, across, down) in KINDS {
                if format(to).model() != format(from).model() {
                    continue;
                }
                let frame = clip.render(&Picture::new(format(to), size));
                for (x, y) in pixels(size) {
                    for sample in frame.samples(x as usize, y as usize) {
                        let expected = match component(sample.channel) {
                            None => 255,
                            Some(0) => clip.grids[0].at(x, y),
                            Some(n) if clip.grids[n].pitch == Size::new(across, down) => {
                                clip.grids[n].at(x / across, y / down)
                            }
                            Some(_) => continue,
                        };
                        assert_eq!(sample.value, expected.into(), "{from:?} {to:?} {x},{y}");
                    }
                }
            }
        }
    });
}

#[test]
fn noise_of_any_format_and_size_is_filtered_as_documented() {
    for_all(40, |random| {
        for (from, ..) in KINDS {
            let (to, _, across, down) = loop {
                let kind = random.pick(&KINDS);
                if format(kind.0).model() == format(from).model() {
                    break kind;
                }
            };
            // Equal aspect ratios, so that there are no bars.
            let shape = random.size(1..=5);
            let times = |n| Size::new(shape.width * n, shape.height * n);
            let (old, new) = (random.within(1..=25), 2 * random.within(1..=8));
            let clip = Clip::noise(footage(from, times(old)), random);
            let frame = clip.render(&Picture::new(format(to), times(new)));

            for (x, y) in pixels(times(new)) {
                for sample in frame.samples(x as usize, y as usize) {
                    let (index, part) = match component(sample.channel) {
                        None => continue,
                        Some(0) => (0, [x, y, 1, 1]),
                        Some(index) => (index, [x, y + 1 - down, across, down]),
                    };
                    let part = part.map(|n| f64::from(n * old) / f64::from(new));
                    let ideal = filter(&clip.grids[index], part);
                    assert!(
                        (f64::from(sample.value) - ideal).abs() < 2.0,
                        "{sample:?} at {x},{y} should be {ideal}: {:?} to {}",
                        clip.footage,
                        times(new),
                    );
                }
            }
        }
    });
}

#[test]
fn a_strong_reduction_skips_no_pixel() {
    let size = Size::new(20, 20);

    for (x, y) in pixels(size) {
        let dot = |_, at_x: f64, at_y: f64| 255 * u8::from((at_x as u32, at_y as u32) == (x, y));
        let clip = Clip::new(footage(b"GREY", size), dot);
        let frame = clip.render(&Picture::new(format(b"GREY"), Size::new(4, 4)));
        let mut expected = [0; 16];
        expected[(y / 5 * 4 + x / 5) as usize] = 255 / 25;

        assert_eq!(frame.planes[0].concat(), expected);
    }
}

#[test]
fn the_largest_footage_is_read_to_its_edges() {
    for (width, height, small) in [(7680, 2, (3840, 1)), (7680, 2, (2, 1)), (2, 4320, (1, 2))] {
        let (size, small) = (Size::new(width, height), Size::new(small.0, small.1));
        let halves =
            |_, x, y| match x < f64::from(width / 2) && width > 2 || y < 2160.0 && width == 2 {
                true => 7,
                false => 255,
            };
        let clip = Clip::new(footage(b"BA24", size), halves);
        let frame = clip.render(&Picture::new(format(b"RGB3"), small));

        assert_eq!(frame.rgb(0, 0), [7; 3]);
        assert_eq!(frame.rgb(small.width - 1, small.height - 1), [255; 3]);
    }
}

#[test]
fn footage_is_centred_between_bars() {
    for ((width, height), expected) in [
        ((4, 3), rect(0, 0, 64, 48)),
        ((160, 90), rect(0, 6, 64, 36)),
        ((1, 1), rect(8, 0, 48, 48)),
        ((90, 160), rect(18, 0, 27, 48)),
        ((7680, 1), rect(0, 23, 64, 1)),
        ((1, 4320), rect(31, 0, 1, 48)),
    ] {
        let size = Size::new(64, 48);
        // The shape of the array must not matter, nor may tuning lift the bars.
        let array = Size::new(1000, 100);
        let picture = Picture {
            array,
            crop: Rect::of(array),
            tuning: Tuning {
                brightness: 100,
                ..Tuning::NEUTRAL
            },
            ..Picture::new(format(b"RGB3"), size)
        };
        let frame = white(Size::new(width, height)).render(&picture);

        assert_eq!(lit(&frame, size), expected);
    }
}

#[test]
fn bars_are_cropped_and_flipped_with_the_footage() {
    let size = Size::new(64, 48);
    let picture = Picture {
        crop: rect(0, 0, 32, 24),
        ..Picture::new(format(b"RGB3"), size)
    };
    let (wide, square) = (white(Size::new(16, 9)), white(Size::new(5, 5)));
    let flipped = Picture {
        hflip: true,
        vflip: true,
        ..picture
    };

    assert_eq!(lit(&wide.render(&picture), size), rect(0, 12, 64, 36));
    assert_eq!(lit(&wide.render(&flipped), size), rect(0, 0, 64, 36));
    assert_eq!(lit(&square.render(&picture), size), rect(16, 0, 48, 48));
    assert_eq!(lit(&square.render(&flipped), size), rect(0, 0, 48, 48));
}

#[test]
fn bars_are_black_in_every_format() {
    for_all(1000, |random| {
        let output = random.raw_format();
        let picture = random.picture(output, 1..=40);
        let (name, size) = (random.pick(&KINDS).0, random.size(1..=40));
        let frame = Clip::noise(footage(name, size), random).render(&picture);
        let mask = white(size).render(&Picture {
            format: format(b"RGB3"),
            tuning: Tuning::NEUTRAL,
            ..picture
        });

        for (x, y) in pixels(picture.size).filter(|&(x, y)| mask.rgb(x, y) == [0; 3]) {
            frame.assert_color(x, y, [0; 3]);
        }
    });
}

#[test]
fn crops_and_flips_mean_what_they_do_for_a_pattern() {
    for_all(100, |random| {
        let size = Size::new(128, 96);
        let whole = Picture {
            pattern: Pattern::Checkerboard,
            ..Picture::new(format(b"RGB3"), size)
        };
        let board = |_, x: f64, y: f64| [255, 0][(x as usize / 80 + y as usize / 60) % 2];
        let clip = Clip::new(footage(b"GREY", Size::new(640, 480)), board);
        let (left, top) = (random.within(0..=500), random.within(0..=500));
        let picture = Picture {
            array: Size::new(1000, 900),
            crop: rect(
                left,
                top,
                random.within(300..=500),
                random.within(300..=400),
            ),
            hflip: random.flag(),
            vflip: random.flag(),
            ..whole
        };
        let (pattern, frame) = (Frame::new(&picture), clip.render(&picture));

        // Stay above the overlay, and a pixel away from each edge of a cell.
        for (x, y) in pixels(Size::new(126, 74)) {
            let color = pattern.rgb(x + 1, y + 1);
            if pixels(Size::new(3, 3)).all(|(dx, dy)| pattern.rgb(x + dx, y + dy) == color) {
                let found = frame.rgb(x + 1, y + 1)[0];
                assert!(found.abs_diff(color[0]) < 64, "{x},{y} in {picture:?}");
            }
        }
    });
}

#[test]
fn a_flip_mirrors_each_plane() {
    for_all(200, |random| {
        let output = format(random.pick(&[b"YU12", b"422P", b"GREY"]));
        let plain = Picture {
            hflip: false,
            vflip: false,
            ..random.picture(output, 1..=40)
        };
        let (hflip, vflip) = (random.flag(), random.flag());
        let (name, size) = (random.pick(&KINDS).0, random.size(1..=40));
        let clip = Clip::noise(footage(name, size), random);
        let flipped = clip.render(&Picture {
            hflip,
            vflip,
            ..plain
        });

        for (index, mut rows) in clip.render(&plain).planes.into_iter().enumerate() {
            if hflip {
                rows.iter_mut().for_each(|row| row.reverse());
            }
            if vflip {
                rows.reverse();
            }
            // Two lines of chroma are rounded in the order in which they are drawn.
            let slack = u8::from(vflip && index != 0 && output.model() == Model::Yuv);
            let pairs = rows
                .concat()
                .into_iter()
                .zip(flipped.planes[index].concat());
            assert!(pairs.map(|(a, b)| a.abs_diff(b)).max() <= Some(slack));
        }
    });
}

#[test]
fn rounding_does_not_brighten_a_reduction_by_a_third() {
    for_all(3, |random| {
        let clip = Clip::noise(footage(b"GREY", Size::new(300, 300)), random);
        let levels = |side| {
            let frame = clip.render(&Picture::new(format(b"GREY"), Size::new(side, side)));
            frame.planes[0]
                .concat()
                .iter()
                .map(|&it| f64::from(it))
                .collect::<Vec<_>>()
        };
        let (whole, reduced) = (levels(300), levels(200));

        // The taps of two samples in three have the weights 3/4 and 1/4, and 1/4 and 3/4.
        let weight = |index: usize| [0.75, 0.5, 0.75][index % 3];
        let weighted = whole.iter().enumerate();
        let exact: f64 = weighted
            .map(|(at, it)| it * weight(at % 300) * weight(at / 300))
            .sum();
        let bias = (reduced.iter().sum::<f64>() - exact) / reduced.len() as f64;
        assert!(bias.abs() < 0.02, "{bias}");
    });
}
