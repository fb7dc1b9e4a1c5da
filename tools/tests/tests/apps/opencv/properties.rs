// SPDX-License-Identifier: GPL-2.0

//! OpenCV's properties reach the preset's controls, and those change the pixels.

use super::python;
use crate::{
    background::Background,
    footage::{draw, scene_of, FEED, HEIGHT, RGB_BYTES, WIDTH},
    preset::Preset,
};
use rcam_tests::{
    system::{Scratch, Vm},
    uapi::*,
    v4l2::{Format, Fourcc, Size, Video},
};
use std::path::Path;

/// What has to become of the picture.
#[derive(Clone, Copy, Debug)]
enum Effect {
    Darker,
    Brighter,
    /// The strongest edge is weaker.
    Blurred,
    /// Red and blue are in another proportion.
    Tinted,
    /// The middle of the picture covers more of it.
    Enlarged,
    Changed,
}

/// Each setting, the control whose limit stands for `MIN` or `MAX` in it, and its effect.
#[rustfmt::skip]
const CASES: &[(&str, u32, Effect)] = &[
    ("AUTO_EXPOSURE=1,EXPOSURE=MIN", V4L2_CID_EXPOSURE_ABSOLUTE, Effect::Darker),
    ("AUTO_EXPOSURE=1,EXPOSURE=MAX", V4L2_CID_EXPOSURE_ABSOLUTE, Effect::Brighter),
    ("GAIN=MAX", V4L2_CID_GAIN, Effect::Brighter),
    ("AUTOFOCUS=0,FOCUS=MAX", V4L2_CID_FOCUS_ABSOLUTE, Effect::Blurred),
    ("AUTO_WB=0,WB_TEMPERATURE=MIN", V4L2_CID_WHITE_BALANCE_TEMPERATURE, Effect::Tinted),
    ("ZOOM=MAX", V4L2_CID_ZOOM_ABSOLUTE, Effect::Enlarged),
    ("BRIGHTNESS=MAX", V4L2_CID_BRIGHTNESS, Effect::Brighter),
    ("CONTRAST=MIN", V4L2_CID_CONTRAST, Effect::Changed),
    ("SATURATION=MIN", V4L2_CID_SATURATION, Effect::Changed),
    ("GAMMA=MAX", V4L2_CID_GAMMA, Effect::Changed),
    ("SHARPNESS=MAX", V4L2_CID_SHARPNESS, Effect::Changed),
    ("BACKLIGHT=MAX", V4L2_CID_BACKLIGHT_COMPENSATION, Effect::Brighter),
];

/// These move the picture only while it is zoomed, as on a real webcam.
const MOVES: [(&str, u32); 2] = [
    ("PAN=MAX", V4L2_CID_PAN_ABSOLUTE),
    ("TILT=MAX", V4L2_CID_TILT_ABSOLUTE),
];

/// The mean of one of red, green and blue.
fn mean(frame: &[u8], channel: usize) -> f64 {
    let values = frame.iter().skip(channel).step_by(3);
    values.map(|&value| f64::from(value)).sum::<f64>() / (WIDTH * HEIGHT) as f64
}

/// The largest step in green from a pixel to the next in its row.
fn strongest_edge(frame: &[u8]) -> u8 {
    let neighbours = frame
        .chunks(WIDTH * 3)
        .flat_map(|row| row.windows(6).step_by(3));
    neighbours
        .map(|pair| pair[1].abs_diff(pair[4]))
        .max()
        .unwrap()
}

/// How many pixels have the colour of the tile to the right of the centre.
fn middle_area(frame: &[u8], plain: &[u8]) -> usize {
    let colour = &plain[(HEIGHT / 2 * WIDTH + WIDTH * 5 / 8) * 3..][..3];
    let matches = |pixel: &&[u8]| pixel.iter().zip(colour).all(|(a, b)| a.abs_diff(*b) <= 5);
    frame.chunks(3).filter(matches).count()
}

impl Effect {
    fn is_seen(self, plain: &[u8], frame: &[u8]) -> bool {
        let warmth = |frame| mean(frame, 0) / mean(frame, 2);
        match self {
            Self::Darker => mean(frame, 1) < mean(plain, 1) - 5.0,
            Self::Brighter => mean(frame, 1) > mean(plain, 1) + 5.0,
            Self::Blurred => strongest_edge(frame) < strongest_edge(plain) / 2,
            Self::Tinted => (warmth(frame) / warmth(plain) - 1.0).abs() > 0.1,
            Self::Enlarged => middle_area(frame, plain) > 2 * middle_area(plain, plain),
            Self::Changed => frame != plain,
        }
    }
}

/// Feeds a still, which stays for as long as the result is open.
fn feed_still() -> Video {
    let feed = Video::open(Path::new(FEED));
    let size = Size::new(WIDTH as u32, HEIGHT as u32);
    feed.set_format(&Format::new(Fourcc(V4L2_PIX_FMT_RGB24), size))
        .unwrap();
    assert_eq!(feed.write(&draw(0)), Ok(RGB_BYTES));
    feed
}

#[test]
fn they_change_the_pixels_of_the_preset() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let preset = Preset::load(&vm);
    let _feed = feed_still();

    let resolve = |setting: &str, id| {
        let control = preset.video().query_control(id).expect(setting);
        let setting = setting.replace("MIN", &control.minimum.to_string());
        setting.replace("MAX", &control.maximum.to_string())
    };
    let zoom = resolve("ZOOM=MAX", V4L2_CID_ZOOM_ABSOLUTE);
    let mut python = python("properties.py", "");
    python.arg("");
    python.args(CASES.iter().map(|&(setting, id, _)| resolve(setting, id)));
    python.arg(&zoom);
    python.args(MOVES.map(|(setting, id)| format!("{zoom},{}", resolve(setting, id))));
    python.arg("");
    let (mut reader, frames) = Background::pipe(&scratch, &mut python, RGB_BYTES);
    let mut next = || reader.wait_for("a frame", || frames.try_recv().ok());

    let plain = next();
    assert_eq!(scene_of(&plain), 0);
    let mut unseen = Vec::from(CASES);
    unseen.retain(|(_, _, effect)| !effect.is_seen(&plain, &next()));
    assert!(unseen.is_empty(), "these effects are missing: {unseen:?}");

    let zoomed = next();
    for (setting, _) in MOVES {
        assert!(next() != zoomed, "{setting} has no effect");
    }
    // Without this, a picture that changes by itself would pass.
    assert!(next() == plain, "the defaults do not restore the picture");
}
