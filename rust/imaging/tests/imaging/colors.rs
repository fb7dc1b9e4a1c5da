// SPDX-License-Identifier: GPL-2.0

//! Colour conversion, packing and tuning.

use crate::{
    decode::{format, Frame},
    random::for_all,
    random_pictures::raw_formats,
};
use imaging::{Pattern, Picture, Tuning};
use pixel::{Encoding, Range, Size};

const BARS: [[u8; 3]; 8] = [
    [255, 255, 255],
    [255, 255, 0],
    [0, 255, 255],
    [0, 255, 0],
    [255, 0, 255],
    [255, 0, 0],
    [0, 0, 255],
    [0, 0, 0],
];

#[test]
fn bars_have_the_values_of_the_standards() {
    for format in raw_formats() {
        for encoding in [Encoding::Bt601, Encoding::Bt709, Encoding::Bt2020] {
            for range in [Range::Limited, Range::Full] {
                // Bars of nine pixels begin at each place in a group.
                let frame = Frame::new(&Picture {
                    encoding,
                    range,
                    pattern: Pattern::ColorBars,
                    ..Picture::new(format, Size::new(72, 32))
                });
                for (x, y) in (0..72).flat_map(|x| [0, 1, 28, 29].map(|y| (x, y))) {
                    frame.assert_color(x, y, BARS[x as usize / 9]);
                }
            }
        }
    }
}

#[test]
fn yuyv_bars_have_the_well_known_bytes() {
    let frame = Frame::new(&Picture::new(format(b"YUYV"), Size::new(16, 32)));
    let bars = [
        [235, 128, 128],
        [210, 16, 146],
        [170, 166, 16],
        [145, 54, 34],
        [106, 202, 222],
        [81, 90, 240],
        [41, 240, 110],
        [16, 128, 128],
    ];

    assert_eq!(
        frame.planes[0][0],
        bars.map(|[y, u, v]| [y, u, y, v]).concat()
    );
}

#[test]
fn each_format_shows_what_rgb_shows() {
    for_all(3, |random| {
        for other in raw_formats() {
            let picture = random.picture(other, 32..=100);
            let frame = Frame::new(&picture);
            let reference = Frame::new(&Picture {
                format: format(b"RGB3"),
                ..picture
            });

            for y in 0..picture.size.height {
                for x in 0..picture.size.width {
                    frame.assert_color(x, y, reference.rgb(x, y));
                }
            }
        }
    });
}

/// Returns a line of the bars, of the ramp and of the stage with the ball.
fn palette(tuning: Tuning) -> Vec<[u8; 3]> {
    let frame = Frame::new(&Picture {
        tuning,
        ..Picture::new(format(b"RGB3"), Size::new(256, 64))
    });

    (0..256)
        .flat_map(|x| [0, 35, 49].map(|y| frame.rgb(x, y)))
        .collect()
}

fn tune(tuning: Tuning, rgb: [u8; 3]) -> [f64; 3] {
    let [r, g, b] = rgb.map(|c| {
        (f64::from(c) * f64::from(tuning.gain) / 256.0)
            .round()
            .min(255.0)
    });
    let y = 0.299 * r + 0.587 * g + 0.114 * b;
    let (cb, cr) = ((b - y) / 1.772, (r - y) / 1.402);

    let contrast = f64::from(tuning.contrast) / 128.0;
    let chroma = contrast * f64::from(tuning.saturation) / 128.0;
    let (sin, cos) = f64::from(tuning.hue).to_radians().sin_cos();
    let y = 128.0 + (y - 128.0) * contrast + f64::from(tuning.brightness);
    let (cb, cr) = (
        chroma * (cb * cos - cr * sin),
        chroma * (cb * sin + cr * cos),
    );

    [
        y + 1.402 * cr,
        y - 0.344136 * cb - 0.714136 * cr,
        y + 1.772 * cb,
    ]
    .map(|c| c.clamp(0.0, 255.0))
}

#[test]
fn tuning_follows_its_formula() {
    let neutral = palette(Tuning::NEUTRAL);

    for_all(200, |random| {
        let tuning = random.tuning();
        for (&before, after) in neutral.iter().zip(palette(tuning)) {
            for (ideal, actual) in tune(tuning, before).into_iter().zip(after) {
                // The sine is approximate, and chroma may be amplified fourfold.
                assert!(
                    (ideal - f64::from(actual)).abs() < 3.0,
                    "{tuning:?} of {before:?}"
                );
            }
        }
    });
}

#[test]
fn gain_alone_is_exact() {
    for gain in [0, 128, 255, 256, 257, 512, u32::MAX] {
        let tuning = Tuning {
            gain,
            ..Tuning::NEUTRAL
        };
        let amplify = |level| ((u64::from(level) * u64::from(gain) + 128) / 256).min(255) as u8;
        let expected: Vec<_> = palette(Tuning::NEUTRAL)
            .iter()
            .map(|rgb| rgb.map(amplify))
            .collect();

        assert_eq!(palette(tuning), expected);
    }
}

#[test]
fn a_positive_hue_turns_red_towards_green() {
    let tuning = Tuning {
        hue: 120,
        ..Tuning::NEUTRAL
    };
    let red_bar = palette(tuning)[3 * (5 * 32)];

    assert!(
        matches!(red_bar, [0..=30, 128..=255, 0..=30]),
        "{red_bar:?}"
    );
}

#[test]
fn tuning_out_of_range_is_clamped() {
    let all = |brightness, level, hue| Tuning {
        brightness,
        contrast: level,
        saturation: level,
        hue,
        gain: 256,
    };

    assert_eq!(
        palette(all(i32::MAX, i32::MAX, i32::MAX)),
        palette(all(127, 255, 180))
    );
    assert_eq!(
        palette(all(i32::MIN, 128, i32::MIN)),
        palette(all(-128, 128, -180))
    );
    assert_eq!(palette(all(0, i32::MIN, 0)), palette(all(0, 0, 0)));
}
