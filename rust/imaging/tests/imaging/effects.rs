// SPDX-License-Identifier: GPL-2.0

//! The effects of a webcam, on patterns and on footage.

use crate::{
    clip::{any_footage, footage, Clip},
    decode::{format, pixels, Frame},
    random::{for_all, Random},
};
use imaging::{Effects, Pattern, Picture};
use pixel::{Model, Size};

const FULL: i32 = Effects::FULL;

fn effects(change: impl FnOnce(&mut Effects)) -> Effects {
    let mut effects = Effects::NONE;
    change(&mut effects);
    effects
}

fn pattern_with(effects: Effects, picture: &Picture) -> Frame {
    let width = picture.size.width;
    let mut scratch = vec![0xa5; Effects::scratch_len(width, width)];
    Frame::drawn(picture, |sink| effects.render(picture, &mut scratch, sink))
}

fn footage_with(effects: Effects, picture: &Picture, clip: &Clip) -> Frame {
    let len = Effects::scratch_len(clip.footage.size.width, picture.size.width);
    let mut scratch = vec![0xa5; len];
    Frame::drawn(picture, |sink| {
        effects.render_footage(picture, &clip.footage, &mut &*clip, &mut scratch, sink)
    })
}

fn any_effects(random: &mut Random) -> Effects {
    let mut strength = || match random.within(0..=3) {
        0 => 0,
        1 => random.any() as i32,
        _ => random.within(0..=512) as i32 - FULL,
    };
    let strengths = [(); 4].map(|()| strength());
    effects(|it| {
        [it.warmth, it.gamma, it.sharpness, it.defocus] = strengths;
        it.flicker = random.flag();
    })
}

#[test]
fn warmth_and_gamma_follow_their_formulas_in_patterns_and_in_footage() {
    let picture = Picture {
        pattern: Pattern::GreyRamp,
        ..Picture::new(format(b"RGB3"), Size::new(256, 64))
    };
    let ramp = Clip::of_scene(footage(b"RGB3", picture.size), |x, _| [x.floor(); 3]);

    for_all(40, |random| {
        let [warmth, gamma] = [(); 2].map(|()| random.within(0..=512) as i32 - FULL);
        let effects = effects(|it| (it.warmth, it.gamma) = (warmth, gamma));
        let frames = [
            pattern_with(effects, &picture),
            footage_with(effects, &picture, &ramp),
        ];

        // The square root is steep near black, where rounding the warmth shows.
        for x in 32..256 {
            let expected = [1.0, 0.0, -1.0].map(|sign| {
                let level =
                    (f64::from(x) / 255.0 * (1.0 + sign * f64::from(warmth) / 512.0)).min(1.0);
                let extreme = if gamma > 0 {
                    level.sqrt()
                } else {
                    level * level
                };
                255.0 * (level + (extreme - level) * f64::from(gamma.abs()) / 256.0)
            });
            frames
                .iter()
                .for_each(|frame| frame.assert_near(x, 0, expected, 2.5));
        }
    });
}

/// Checks each sample against the mean of the square of `radius` around it.
fn check_filter(effects: Effects, width: u32, radius: i32, amount: f64) {
    for_all(2, |random| {
        let picture = Picture {
            hflip: random.flag(),
            vflip: random.flag(),
            ..Picture::new(format(b"GREY"), Size::new(width, 24))
        };
        let clip = Clip::noise(footage(b"GREY", picture.size), random);
        let (plain, filtered) = (
            clip.render(&picture),
            footage_with(effects, &picture, &clip),
        );
        let at = |x: i32, y: i32| {
            f64::from(
                plain.planes[0][y.clamp(0, 23) as usize][x.clamp(0, width as i32 - 1) as usize],
            )
        };

        for (x, y) in pixels(picture.size).map(|(x, y)| (x as i32, y as i32)) {
            let square =
                (-radius..=radius).flat_map(|dy| (-radius..=radius).map(move |dx| (dx, dy)));
            let sum: f64 = square.map(|(dx, dy)| at(x + dx, y + dy)).sum();
            let mean = sum / f64::from((2 * radius + 1).pow(2));
            let expected = (at(x, y) + amount * (at(x, y) - mean)).clamp(0.0, 255.0);
            let got = f64::from(filtered.planes[0][y as usize][x as usize]);
            assert!(
                (got - expected).abs() <= 1.6,
                "{got}, not {expected}, at {x},{y}"
            );
        }
    });
}

#[test]
fn defocus_is_the_mean_of_a_square_that_grows_with_the_frame() {
    check_filter(effects(|it| it.defocus = 1), 40, 1, -1.0);
    check_filter(effects(|it| it.defocus = -FULL / 2), 768, 4, -1.0);
    check_filter(effects(|it| it.defocus = FULL), 768, 8, -1.0);
}

#[test]
fn sharpness_moves_a_sample_away_from_its_neighbours_or_towards_them() {
    check_filter(effects(|it| it.sharpness = FULL), 40, 1, 2.0);
    check_filter(effects(|it| it.sharpness = -FULL / 2), 40, 1, -0.5);
}

#[test]
fn flicker_is_four_bands_that_roll() {
    let column = |sequence| {
        let picture = Picture {
            pattern: Pattern::White,
            sequence,
            ..Picture::new(format(b"GREY"), Size::new(32, 256))
        };
        let frame = pattern_with(effects(|it| it.flicker = true), &picture);
        Vec::from_iter(frame.planes[0][..192].iter().map(|row| row[0]))
    };
    let first = column(0);

    assert_eq!((first[0], first[32]), (191, 255));
    assert_eq!(first[..128], first[64..]);
    assert_ne!(first, column(1));
}

#[test]
fn a_filter_keeps_flat_colours_and_the_strip_in_every_format() {
    for_all(300, |random| {
        let format = random.raw_format();
        let picture = Picture {
            pattern: Pattern::White,
            ..random.picture(format, 32..=100)
        };
        let (plain, blurred) = (
            Frame::new(&picture),
            pattern_with(effects(|it| it.defocus = FULL), &picture),
        );

        // Deep formats get their samples from 8 bits there, and may differ by half a step of those.
        for (x, y) in pixels(picture.size).map(|(x, y)| (x as usize, y as usize)) {
            for (was, is) in plain.samples(x, y).iter().zip(blurred.samples(x, y)) {
                let slack = if format.model() == Model::Yuv {
                    0
                } else {
                    was.max / 255 + 1
                };
                assert!(
                    was.value.abs_diff(is.value) <= slack,
                    "{picture:?} at {x},{y}"
                );
            }
        }
    });
}

#[test]
fn any_effects_give_a_whole_frame_and_leave_the_strip() {
    for_all(400, |random| {
        let (effects, format) = (any_effects(random), random.raw_format());
        let picture = random.picture(format, 1..=120);
        let strip = |frame: Frame| frame.planes[0].last().cloned();
        assert_eq!(
            strip(pattern_with(effects, &picture)),
            strip(Frame::new(&picture))
        );

        let size = random.size(1..=120);
        let clip = Clip::noise(any_footage(random, size), random);
        footage_with(effects, &picture, &clip);
    });
}
