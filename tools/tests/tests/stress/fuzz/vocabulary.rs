// SPDX-License-Identifier: GPL-2.0

//! Texts to write to configfs attributes.

use super::value::{pick, wild, SIZES};
use fastrand::Rng;
use rcam_tests::image::formats;

pub const QUIRKS: &[&str] = &[
    "none",
    "interleaved-only",
    "one-segment",
    "one-at-a-time",
    "few-descriptors",
    "no-result",
    "callback-in-issue",
    "slow-to-stop",
    "free-running",
    "early-completion",
    "shifting-fifo",
    "length-limit",
    "loses-state",
];

const SWITCHES: &[&str] = &[
    "0", "1", "y", "n", "yes", "no", "true", "false", "on", "off",
];

/// What parsers trip over.
const SNAGS: &[&str] = &[
    " ",
    "\n",
    "\t",
    "\0",
    ",",
    "x",
    "X",
    "×",
    "-",
    "+",
    "0",
    "0x",
    "%s%n",
    "é",
    "\u{feff}",
    "\u{a0}",
    "\u{85}",
    "\u{2028}",
    "🎥",
    "4294967296",
    "18446744073709551616",
];

/// The most that configfs passes on in one write.
const MAX_LEN: usize = 4095;

fn size(rng: &mut Rng) -> String {
    let any = (rng.u32(32..=7680), rng.u32(32..=4320));
    let small = (rng.u32(32..100), rng.u32(32..100));
    let listed = pick(rng, &SIZES);
    let (width, height) = pick(rng, &[any, small, listed, (320, 240), (7680, 4320)]);
    format!("{width}x{height}")
}

fn fourcc(rng: &mut Rng) -> String {
    let all: Vec<_> = formats::all().collect();
    match rng.u8(..8) {
        0 => pick(rng, &["MJPG", "JPEG", "H264", "HEVC"]).into(),
        _ => format!("{:?}", rng.choice(all).unwrap().fourcc),
    }
}

fn list(rng: &mut Rng, item: fn(&mut Rng) -> String) -> String {
    let count = pick(rng, &[0, 1, 1, 2, 3, 5, 16, 17]);
    let items: Vec<_> = (0..count).map(|_| item(rng)).collect();
    match count {
        0 => "default".into(),
        _ => items.join(pick(rng, &[" ", ",", ", ", "\n"])),
    }
}

fn mode(rng: &mut Rng) -> String {
    let rates = pick(
        rng,
        &["30", "120 7.5", "30000/1001 60", "1000", "0", "15 15"],
    );
    format!("{} {} 64x48 {rates};", fourcc(rng), size(rng))
}

fn control(rng: &mut Rng) -> String {
    let names = [
        "gain",
        "gamma",
        "sharpness",
        "focus_absolute",
        "zoom_absolute",
        "pan_absolute",
        "exposure_time_absolute",
        "auto_exposure",
        "power_line_frequency",
        "vertical_flip",
    ];
    let (key, number) = (
        pick(rng, &["min", "max", "step", "default", "skip"]),
        wild(1, rng) as i32,
    );
    match rng.bool() {
        true => format!("{};", pick(rng, &names)),
        false => format!("{} {key}={number};", pick(rng, &names)),
    }
}

/// A value in the syntax of `attribute`. One that is not known here is judged by its `default`.
fn tame(attribute: &str, default: &str, rng: &mut Rng) -> String {
    match attribute {
        "node" | "feed_node" if rng.bool() => rng.u8(..).to_string(),
        "card" | "driver" => (0..rng.u8(1..33)).map(|_| rng.alphanumeric()).collect(),
        "max_size" | "feed_max_size" => size(rng),
        "sizes" => list(rng, size),
        "formats" => list(rng, fourcc),
        "modes" => list(rng, mode),
        "controls" => list(rng, control),
        "preset" => pick(rng, &["none", "webcam"]).into(),
        "hidden_controls" => pick(rng, &["default", "none", "sensor", "faults", "all"]).into(),
        "feed_encoding" => pick(rng, &["default", "bt601", "bt709", "bt2020", "auto"]).into(),
        "feed_from" => pick(rng, &["none", "rcam.00", "rcam.63"]).into(),
        "orientation" => pick(rng, &["front", "back", "external"]).into(),
        "rotation" => (90 * rng.u32(..4)).to_string(),
        "dma_quirk" => pick(rng, QUIRKS).into(),
        "hold_ms" => pick(rng, &["0", "10", "86400000", "forever", "-1"]).into(),
        _ if matches!(default.trim(), "0" | "1") => pick(rng, SWITCHES).into(),
        _ => default.into(),
    }
}

/// A text for `attribute`, which is good about half of the time.
pub fn text(attribute: &str, default: &str, rng: &mut Rng) -> Vec<u8> {
    let mut text = tame(attribute, default, rng).into_bytes();
    while text.is_empty() || rng.bool() {
        let at = rng.usize(..=text.len());
        match rng.u8(..10) {
            0 => text.truncate(at),
            1 => text.insert(at, rng.u8(..)),
            2 => text.make_ascii_uppercase(),
            3 => text = text.repeat(pick(rng, &[2, 17, 1000])),
            4 => text = wild(0, rng).to_string().into(),
            5 => text = format!("{}x{}", wild(64, rng), wild(48, rng)).into(),
            6 => text.push(b'\n'),
            _ => drop(text.splice(at..at, pick(rng, SNAGS).bytes())),
        }
        text.truncate(MAX_LEN);
    }
    text
}
