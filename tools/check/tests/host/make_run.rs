// SPDX-License-Identifier: GPL-2.0

//! `make run`.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use crate::{checkout, expect_status, text, Background};

/// The camera's default size. On a screen of that size, ffplay's window covers all of it.
const WIDTH: usize = 640;
const HEIGHT: usize = 480;

const SCREENSHOT: &str = "build/screenshot.png";

const BARS: [&str; 8] = [
    "white", "yellow", "cyan", "green", "magenta", "red", "blue", "black",
];

#[test]
fn records_the_camera() {
    expect_status(0, make_run().env_remove("DISPLAY"));

    let mut ffprobe = checkout().enter();
    ffprobe.args([
        "ffprobe",
        "-count_frames",
        "-show_entries",
        "stream=nb_read_frames",
    ]);
    let count = expect_status(0, ffprobe.args(["-of", "csv=p=0", "out/capture.mp4"]));
    let frames: u32 = text(&count.stdout).trim().parse().unwrap();
    assert!(frames >= 60, "the recording has {frames} frames");

    assert_eq!(bars("out/capture.mp4"), BARS);
    assert_eq!(bars("out/frame.png"), BARS);
}

#[test]
fn shows_the_camera_on_a_display() {
    let (_server, display) = start_xvfb();
    let mut make = make_run();
    make.env("DISPLAY", &display);

    let seen = thread::scope(|scope| {
        let run = scope.spawn(|| expect_status(0, &mut make));
        let mut seen = Vec::new();
        while seen != BARS && !run.is_finished() {
            thread::sleep(Duration::from_secs(2));
            take_screenshot(&display);
            seen = bars(SCREENSHOT);
        }
        seen
    });
    assert_eq!(seen, BARS);
}

fn make_run() -> Command {
    let mut command = Command::new("make");
    command
        .arg("run")
        .current_dir(checkout().root())
        .stdin(Stdio::null());
    command
}

/// Starts an X server on a free display, and returns the display's name.
fn start_xvfb() -> (Background, String) {
    let mut command = checkout().enter();
    // That leaves the abstract socket, which every sandbox can reach.
    command.args([
        "Xvfb",
        "-nolisten",
        "tcp",
        "-nolisten",
        "unix",
        "-noreset",
        "-displayfd",
        "1",
    ]);
    command.args(["-screen", "0", &format!("{WIDTH}x{HEIGHT}x24")]);
    let mut server = Background(command.stdout(Stdio::piped()).spawn().unwrap());
    let mut lines = BufReader::new(server.0.stdout.take().unwrap()).lines();
    let number = lines.next().expect("Xvfb did not start").unwrap();
    (server, format!(":{number}"))
}

fn take_screenshot(display: &str) {
    let mut ffmpeg = checkout().enter();
    ffmpeg.args(["ffmpeg", "-f", "x11grab", "-draw_mouse", "0", "-i", display]);
    expect_status(
        0,
        ffmpeg.args(["-frames:v", "1", "-update", "1", "-y", SCREENSHOT]),
    );
}

/// Names the colour of each eighth of the upper half of the first picture in `file`.
fn bars(file: &str) -> Vec<&'static str> {
    let mut ffmpeg = checkout().enter();
    ffmpeg.args(["ffmpeg", "-i", file]);
    ffmpeg.args(["-frames:v", "1", "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]);
    let picture = expect_status(0, &mut ffmpeg).stdout;
    assert_eq!(picture.len(), WIDTH * HEIGHT * 3);

    let bar = |index| {
        let x = (2 * index + 1) * WIDTH / (2 * BARS.len());
        // The median, in case something moves across the bar.
        colour([0, 1, 2].map(|channel| {
            let mut column: Vec<_> = (0..HEIGHT / 2)
                .map(|y| picture[(y * WIDTH + x) * 3 + channel])
                .collect();
            column.sort_unstable();
            column[column.len() / 2]
        }))
    };
    (0..BARS.len()).map(bar).collect()
}

fn colour(rgb: [u8; 3]) -> &'static str {
    match rgb.into() {
        (160.., 160.., 160..) => "white",
        (160.., 160.., ..48) => "yellow",
        (..48, 160.., 160..) => "cyan",
        (..48, 160.., ..48) => "green",
        (160.., ..48, 160..) => "magenta",
        (160.., ..48, ..48) => "red",
        (..48, ..48, 160..) => "blue",
        (..48, ..48, ..48) => "black",
        _ => "other",
    }
}
