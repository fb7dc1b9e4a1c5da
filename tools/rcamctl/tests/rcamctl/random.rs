// SPDX-License-Identifier: GPL-2.0

//! Seeded cases, and random cameras.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::panic::{self, AssertUnwindSafe};
use std::{env, iter};

use fastrand::Rng;
use pixel::{Size, FORMATS};
use rcamctl::profile::*;

/// Checks `property` on `cases` generators, and says how to repeat a failure.
pub fn for_all(cases: u32, property: impl Fn(&mut Rng)) {
    let seed = env::var("RCAM_SEED").unwrap_or_else(|_| "1".into());
    for case in 0..cases {
        let mut hasher = DefaultHasher::new();
        (&seed, case).hash(&mut hasher);
        let mut rng = Rng::with_seed(hasher.finish());
        if let Err(cause) = panic::catch_unwind(AssertUnwindSafe(|| property(&mut rng))) {
            eprintln!("case {case} failed with RCAM_SEED={seed}");
            panic::resume_unwind(cause);
        }
    }
}

pub fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

fn rate(rng: &mut Rng) -> Rate {
    let (frames, seconds) = match rng.u8(..3) {
        0 => (rng.u64(1..=240), 1),
        1 => (pick(rng, &[15, 24, 30, 60, 120]) * 1000, 1001),
        _ => (rng.u64(1..=200), rng.u64(2..=10)),
    };
    Rate::new(frames, seconds).unwrap()
}

fn modes(rng: &mut Rng) -> Modes {
    let mut modes = Modes::default();
    let formats = [(); 3].map(|()| &FORMATS[rng.usize(..FORMATS.len())]);
    while modes.is_empty() || rng.u8(..6) != 0 {
        // Those that come twice, or have a rate twice, are refused.
        _ = modes.add(Mode {
            format: pick(rng, &formats),
            size: Size::new(4 * rng.u32(8..=1920), 2 * rng.u32(16..=2160)),
            rates: (0..rng.u8(1..4)).map(|_| rate(rng)).collect(),
        });
    }
    modes
}

fn control(rng: &mut Rng, name: ControlName) -> Control {
    let mut control = Control::default();
    let values = match name.kind {
        ControlType::Bool => vec![0, 1],
        ControlType::Int => {
            let (min, step) = (rng.i32(-40_000..40_000), rng.i32(1..4000));
            let values = Vec::from_iter((0..rng.i32(1..20)).map(|steps| min + steps * step));
            (control.min, control.max) = (Some(min), values.last().copied());
            control.step = Some(step);
            values
        }
        ControlType::Menu => {
            let mask = rng.u8(1..16);
            let items = Vec::from_iter((0..4).filter(|item| mask & (1 << item) != 0));
            (control.min, control.max) = (Some(0), items.last().copied());
            control.items = Some(items.clone());
            items
        }
    };
    control.default = Some(pick(rng, &values));
    let is_usual =
        |value| Some(value) == control.default && (value == values[0] || !name.is_neutral_at_min());
    control.neutral = Some(pick(rng, &values)).filter(|&value| !is_usual(value));
    control
}

/// Returns a camera with all that a listing can say, and nothing else.
pub fn camera(rng: &mut Rng) -> Profile {
    let mut controls = Controls::new();
    while controls.is_empty() || rng.u8(..8) != 0 {
        let name = pick(rng, ControlName::ALL);
        controls.insert(name, control(rng, name));
    }
    let cards = ["HD Webcam: HD Webcam", "Cam (046d:0825)", "Caméra n° 2"];
    let mut profile = Profile {
        card: pick(rng, &cards).parse().ok(),
        modes: Some(modes(rng)),
        controls: Some(controls),
        ..Profile::default()
    };
    profile.mplane = profile.is_multiplanar();
    profile
}

/// Returns a camera with all that a profile can say.
pub fn profile(rng: &mut Rng) -> Profile {
    let label = |rng: &mut Rng| {
        let letters = iter::repeat_with(|| pick(rng, &['a', '"', '\'', '\\', '#', ' ', '=', 'é']));
        String::from_iter(letters.take(7))
    };
    let (mut camera, feed) = (camera(rng), rng.bool());
    for (_, control) in camera.controls.iter_mut().flatten() {
        control.value = pick(rng, &[None, control.default, control.neutral]);
    }
    let share = pick(rng, &["desk", "a \"b\"", "/dev/video10"]).parse().ok();
    let share = share.filter(|_| feed && rng.bool());
    let own_feed = feed && share.is_none();
    let (hold, node) = (Hold::Millis(rng.u32(..=86_400_000)), rng.u8(..255));
    Profile {
        preset: pick(rng, &[Preset::Webcam, Preset::None]),
        card: label(rng).parse().ok(),
        driver: label(rng).parse().ok(),
        node: rng.bool().then_some(node),
        hidden_controls: pick(rng, &[None, Some(HiddenControls::Faults)]),
        feed,
        feed_node: (own_feed && rng.bool()).then_some(node + 1),
        share,
        follow: feed && rng.bool(),
        encoding: pick(rng, &[None, Some(Encoding::Bt709)]).filter(|_| own_feed),
        idle: (own_feed && rng.bool()).then(|| label(rng).into()),
        lossless: own_feed && rng.bool(),
        hold_ms: pick(rng, &[None, Some(hold), Some(Hold::Forever)]),
        modes: camera.modes.filter(|_| rng.u8(..4) != 0),
        controls: camera.controls.filter(|_| rng.u8(..4) != 0),
        ..camera
    }
}
