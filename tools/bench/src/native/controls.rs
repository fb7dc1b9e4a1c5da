// SPDX-License-Identifier: GPL-2.0

//! What the controls of a webcam add to the scaler.

use super::{footage, format, per_frame, Renderer, CPU, FULL_HD, HD};
use crate::{figure::Figure, samples::alternate};
use imaging::{Effects, Picture};
use pixel::Rect;
use std::hint::black_box;

/// Takes some controls away from their defaults.
type Change = fn(&mut Picture, &mut Effects);

const HALF: i32 = Effects::FULL / 2;

fn light(picture: &mut Picture, effects: &mut Effects) {
    (picture.tuning.gain, effects.warmth, effects.gamma) = (320, HALF, HALF);
}

fn colour(picture: &mut Picture, _: &mut Effects) {
    let tuning = &mut picture.tuning;
    (tuning.brightness, tuning.contrast) = (10, 150);
    (tuning.saturation, tuning.hue) = (150, 20);
}

fn view(picture: &mut Picture, _: &mut Effects) {
    picture.crop = Rect {
        left: 100,
        top: 60,
        width: 800,
        height: 450,
    };
}

fn sharpness(_: &mut Picture, effects: &mut Effects) {
    effects.sharpness = HALF;
}

fn focus(_: &mut Picture, effects: &mut Effects) {
    effects.defocus = HALF;
}

fn flicker(_: &mut Picture, effects: &mut Effects) {
    effects.flicker = true;
}

/// Focus is left out, because it would take the place of sharpness.
fn all(picture: &mut Picture, effects: &mut Effects) {
    for change in [light, colour, view, sharpness, flicker] {
        change(picture, effects);
    }
}

const CHANGES: [(&str, Change); 7] = [
    ("exposure, white balance, gamma", light),
    ("brightness, contrast, saturation, hue", colour),
    ("zoom, pan, tilt", view),
    ("sharpness", sharpness),
    ("focus", focus),
    ("power line frequency", flicker),
    ("all of these but focus", all),
];

/// Scales a 1080p frame of YU12 to 720p YUYV, with and without each of [`CHANGES`].
pub fn measure(yu12: &[u8]) -> [Figure; CHANGES.len()] {
    let footage = footage(b"YU12", FULL_HD);
    let mut renderer = Renderer::default();
    let mut time = |change: Change| {
        let mut picture = Picture::new(format(b"YUYV"), HD);
        renderer.effects = Effects::NONE;
        change(&mut picture, &mut renderer.effects);
        per_frame(CPU, || {
            _ = black_box(renderer.draw(&picture, Some((&footage, yu12))))
        })
    };

    CHANGES.map(|(name, change)| {
        let [with, without] = alternate(|| [time(change), time(|_, _| ())]);
        let (name, other) = (format!("with {name}"), ("the scaler alone", &without));
        Figure::beside(name, "ms", &with, other).at_most(2.0)
    })
}
