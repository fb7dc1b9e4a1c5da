// SPDX-License-Identifier: GPL-2.0

//! The colours of footage in the frame.

use crate::{
    clip::{any_footage, footage, Clip, KINDS},
    decode::{format, pixels, ycbcr, Frame},
    random::for_all,
    random_pictures::raw_formats,
};
use imaging::{Footage, Pattern, Picture, Tuning};
use pixel::{Encoding, Model, Range, Size};

#[test]
fn each_format_becomes_each_other() {
    // Gentle enough for interpolation to be exact, and for the siting of chroma to show.
    let scene = |x: f64, y: f64| [30.0 + 5.0 * x, 200.0 - 2.0 * x - 3.0 * y, 40.0 + 7.0 * y];
    let size = Size::new(44, 28);

    for (name, ..) in KINDS {
        let clip = Clip::of_scene(footage(name, Size::new(33, 21)), scene);
        let seen = |x: f64, y: f64| match scene(x * 0.75, y * 0.75) {
            [_, green, _] if name == b"GREY" => [green; 3],
            rgb => rgb,
        };

        for output in raw_formats() {
            let frame = clip.render(&Picture::new(output, size));
            // Nothing is extrapolated, so the margins differ.
            for (x, y) in pixels(Size::new(40, 24)).map(|(x, y)| (x + 2, y + 2)) {
                let (centre_x, centre_y) = (f64::from(x) + 0.5, f64::from(y) + 0.5);
                if output.model() != Model::Yuv {
                    frame.assert_near(x, y, seen(centre_x, centre_y), 3.5);
                    continue;
                }
                for sample in frame.samples(x as usize, y as usize) {
                    let index = "YUV".find(sample.channel).unwrap();
                    let shift = |step: u32| f64::from((step - 1) * u32::from(index != 0)) / 2.0;
                    let Size { width, height } = output.step();
                    let rgb = seen(centre_x + shift(width), centre_y - shift(height));
                    let ideal = ycbcr(rgb, Encoding::Bt601, Range::Limited)[index];
                    assert!(
                        (f64::from(sample.value) - ideal).abs() < 1.8,
                        "{sample:?} at {x},{y} should be {ideal}: {name:?} to {output:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn rgb_footage_gets_the_samples_that_the_standards_give() {
    for_all(3000, |random| {
        let (output, size) = (random.raw_format(), Size::new(4, 4));
        let picture = Picture {
            size,
            tuning: Tuning::NEUTRAL,
            ..random.picture(output, 4..=4)
        };
        let rgb = [(); 3].map(|()| f64::from(random.within(0..=255)));
        let frame = Clip::of_scene(footage(b"BGR3", Size::new(3, 3)), |_, _| rgb).render(&picture);
        // Deep grey is made from eight bits.
        let slack = if output.model() == Model::Grey {
            0.51
        } else {
            0.01
        };

        for (x, y) in pixels(size) {
            frame.assert_near(x, y, rgb, slack);
        }
    });
}

#[test]
fn colorimetry_is_converted() {
    for_all(3000, |random| {
        let output = format(random.pick(&[b"YUYV", b"NV12", b"NV24", b"RGB3", b"GREY"]));
        let size = Size::new(4, 4);
        let picture = Picture {
            tuning: Tuning::NEUTRAL,
            ..random.picture(output, 4..=4)
        };
        let footage = Footage {
            format: format(b"YU12"),
            ..any_footage(random, size)
        };
        let mut rgb = [(); 3].map(|()| f64::from(random.within(3..=252)));
        let clip = Clip::of_scene(footage, |_, _| rgb);

        // Find the colour that the rounded samples stand for, by successive approximation.
        for _ in 0..60 {
            let now = ycbcr(rgb, footage.encoding, footage.range);
            let [y, u, v] = [0, 1, 2].map(|n| f64::from(clip.grids[n].at(0, 0)) - now[n]);
            let step = [y + 1.5 * v, y - 0.3 * u - 0.6 * v, y + 1.8 * u];
            rgb = [0, 1, 2].map(|n| rgb[n] + step[n]);
        }
        let frame = clip.render(&picture);
        for (x, y) in pixels(size) {
            frame.assert_near(x, y, rgb, 0.01);
        }
    });
}

#[test]
fn levels_beyond_black_and_white_are_clipped() {
    let size = Size::new(2, 2);

    for (luma, expected) in [(0, 0), (16, 0), (235, 255), (255, 255)] {
        let clip = Clip::new(footage(b"NV12", size), |index, _, _| {
            [luma, 128, 128][index]
        });
        for name in [b"GREY", b"RGB3"] {
            let frame = clip.render(&Picture::new(format(name), size));
            frame.assert_color(0, 0, [expected; 3]);
        }
    }
}

#[test]
fn tuning_means_what_it_does_for_a_pattern() {
    for_all(600, |random| {
        let size = Size::new(64, 16);
        let plain = Picture {
            pattern: random.pick(&[Pattern::ColorBars, Pattern::GreyRamp]),
            ..Picture::new(format(b"RGB3"), size)
        };
        let any = random.tuning();
        let gain_alone = Tuning {
            gain: any.gain,
            ..Tuning::NEUTRAL
        };
        let tuning = random.pick(&[any, Tuning { gain: 256, ..any }, gain_alone]);
        let (scene, tuned) = (Frame::new(&plain), Frame::new(&Picture { tuning, ..plain }));
        let clip = Clip::new(footage(b"RGB3", size), |n, x, _| scene.rgb(x as u32, 0)[n]);
        let output = format(random.pick(&[b"RGB3", b"NV24", b"GREY", b"RG10"]));
        let frame = clip.render(&Picture {
            tuning,
            ..Picture::new(output, size)
        });

        for x in 0..size.width {
            frame.assert_near(x, 0, tuned.rgb(x, 0).map(f64::from), 1.01);
        }
    });
}

#[test]
fn ycbcr_footage_is_tuned_as_rgb() {
    for_all(300, |random| {
        let size = random.size(1..=12);
        let clip = Clip::noise(any_footage(random, size), random);
        let plain = Picture::new(format(b"RGB3"), size);
        let decoded = clip.render(&plain);
        let rgb = Clip::new(footage(b"RGB3", size), |n, x, y| {
            decoded.rgb(x as u32, y as u32)[n]
        });
        let tuned = Picture {
            tuning: random.tuning(),
            ..Picture::new(format(b"NV24"), size)
        };

        assert!(clip.render(&tuned) == rgb.render(&tuned));
    });
}

#[test]
fn pixels_that_share_chroma_are_tuned_like_those_that_do_not() {
    for_all(300, |random| {
        let size = Size::new(16, 4);
        let [cb, cr] = [(); 2].map(|()| random.bits() as u8);
        let luma = Vec::from_iter(pixels(size).map(|_| random.bits() as u8));
        let clip = |name| {
            Clip::new(footage(name, size), |n, x, y| {
                [luma[16 * y as usize + x as usize], cb, cr][n]
            })
        };
        let picture = Picture {
            tuning: random.tuning(),
            hflip: random.flag(),
            vflip: random.flag(),
            ..Picture::new(format(random.pick(&[b"YUYV", b"NV12", b"422P"])), size)
        };

        let [shared, whole] = [b"YU12", b"NV24"].map(|name| clip(name).render(&picture));
        for (x, y) in pixels(size).map(|(x, y)| (x as usize, y as usize)) {
            for (a, b) in shared.samples(x, y).iter().zip(whole.samples(x, y)) {
                let slack = u32::from(a.channel != 'Y');
                assert!(a.value.abs_diff(b.value) <= slack, "{picture:?} at {x},{y}");
            }
        }
    });
}
