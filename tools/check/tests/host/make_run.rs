// SPDX-License-Identifier: GPL-2.0

//! `make run`.

use std::ffi::OsString;
use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use tempfile::tempdir;

use crate::{checkout, expect_status, text, Background};

/// The camera's default size. On a screen of that size, ffplay's window covers all of it.
const WIDTH: usize = 640;
const HEIGHT: usize = 480;

const SCREENSHOT: &str = "build/screenshot.png";

const BARS: [&str; 8] = [
    "white", "yellow", "cyan", "green", "magenta", "red", "blue", "black",
];

/// Two seconds of 16:9 in pixels that are not square, in BT.709. In frame N, a white bar reaches
/// from the left to N + 1 sixtieths of the width. Below it are two colours.
const CLIP: &str = "-f lavfi -i color=s=720x576:r=30:d=2,format=gbrp,\
    geq=r='if(lt(Y,H/2),255*lt(X,12*(N+1)),if(lt(X,W/2),220,40))':\
    g='if(lt(Y,H/2),255*lt(X,12*(N+1)),if(lt(X,W/2),120,200))':\
    b='if(lt(Y,H/2),255*lt(X,12*(N+1)),if(lt(X,W/2),30,120))',\
    scale=out_color_matrix=bt709,format=yuv420p,setdar=16/9 -colorspace bt709 -crf 5";
const CLIP_FRAMES: usize = 60;
const CLIP_COLOURS: [[u8; 3]; 2] = [[220, 120, 30], [40, 200, 120]];

#[test]
fn records_the_camera() {
    let output = expect_status(0, make_run().env_remove("DISPLAY"));
    let messages = text(&[output.stdout, output.stderr].concat());
    let only_steps = messages.lines().all(|line| line.starts_with("rcam: "));
    assert!(only_steps, "{messages}");

    let mut ffprobe = checkout().enter();
    ffprobe.args([
        "ffprobe",
        "-count_frames",
        "-show_entries",
        "stream=nb_read_frames",
    ]);
    let count = expect_status(0, ffprobe.args(["-of", "csv=p=0", "out/capture.mp4"]));
    let frames: u32 = text(&count.stdout).trim().parse().unwrap();
    assert!(frames == 90, "the recording has {frames} frames");

    assert_eq!(bars("out/capture.mp4"), BARS);
    assert_eq!(bars("out/frame.png"), BARS);
}

#[test]
fn the_compilers_are_heard_on_request() {
    let output = expect_status(0, make_run().arg("V=1").env_remove("DISPLAY"));
    assert!(text(&output.stderr).contains("Finished"));
}

#[test]
fn shows_the_camera_on_a_display() {
    expect_on_screen(make_run(), || bars(SCREENSHOT) == BARS);
}

#[test]
fn plays_a_video_through_the_camera() {
    let directory = tempdir().unwrap();
    let name = "-a:b 'c' \"d\" $e $(error f) `g` %d #;\\.mp4";
    let video = directory.path().join(name);
    encode(CLIP, &video);

    expect_on_screen(make_run_with(&video), || {
        clip_frame(&pictures(SCREENSHOT)[0]).is_some()
    });

    let numbers = |file| -> Vec<_> { pictures(file).iter().map(|it| clip_frame(it)).collect() };
    let all: Vec<_> = (0..CLIP_FRAMES).map(Some).collect();
    assert_eq!(numbers("out/capture.mp4"), all);
    assert_eq!(numbers("out/frame.png"), [Some(CLIP_FRAMES / 2)]);
}

#[test]
fn a_bad_video_is_explained_before_the_boot() {
    let directory = tempdir().unwrap();
    let path = |name| directory.path().join(name);
    fs::write(path("text.mp4"), "This is no video.").unwrap();
    encode("-f lavfi -i sine=d=1", &path("sound.mp4"));
    // The index is sound, and the frames are not.
    let garbled = "-f lavfi -i testsrc=d=1 -bsf:v noise=amount=1";
    encode(garbled, &path("garbled.mp4"));

    for (name, cause) in [
        ("missing.mp4", "does not exist"),
        (".", "is not a regular file"),
        ("text.mp4", "Invalid data"),
        ("sound.mp4", "has no video stream"),
        ("garbled.mp4", "cannot decode"),
    ] {
        let stderr = text(&expect_status(2, &mut make_run_with(&path(name))).stderr);
        let named = stderr.contains(path(name).to_str().unwrap());
        assert!(named && stderr.contains(cause), "{name}:\n{stderr}");
        assert!(!stderr.contains("virtual machine"), "{name}:\n{stderr}");
    }
}

/// Runs `make` with a display. One of the screenshots taken meanwhile has to be `as_expected`.
#[track_caller]
fn expect_on_screen(mut make: Command, as_expected: impl Fn() -> bool) {
    let (_server, display) = start_xvfb();
    make.env("DISPLAY", &display);

    let seen = thread::scope(|scope| {
        let run = scope.spawn(|| expect_status(0, &mut make));
        let mut seen = false;
        while !seen && !run.is_finished() {
            thread::sleep(Duration::from_secs(2));
            take_screenshot(&display);
            seen = as_expected();
        }
        seen
    });
    assert!(seen, "the window never had the picture: see {SCREENSHOT}");
}

/// Makes the MP4 file that ffmpeg's `options` describe.
fn encode(options: &str, path: &Path) {
    let mut ffmpeg = checkout().enter();
    ffmpeg.arg("ffmpeg").args(options.split(' '));
    ffmpeg.args(["-f", "mp4", "-y", "fd:"]);
    expect_status(0, ffmpeg.stdout(fs::File::create(path).unwrap()));
}

fn make_run_with(video: &Path) -> Command {
    let mut assignment = OsString::from("VIDEO=");
    assignment.push(video);
    let mut command = make_run();
    command.arg(assignment);
    command
}

fn make_run() -> Command {
    let mut command = Command::new("make");
    command
        .arg("run")
        .env_remove("VIDEO")
        .env_remove("V")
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

/// Each picture in `file`, as RGB.
fn pictures(file: &str) -> Vec<Vec<u8>> {
    let mut ffmpeg = checkout().enter();
    ffmpeg.args(["ffmpeg", "-i", file, "-fps_mode", "passthrough"]);
    ffmpeg.args(["-f", "rawvideo", "-pix_fmt", "rgb24", "-"]);
    let output = expect_status(0, &mut ffmpeg);
    let (bytes, report) = (output.stdout, text(&output.stderr));
    assert!(report.contains(&format!(" {WIDTH}x{HEIGHT}")), "{report}");
    bytes.chunks(WIDTH * HEIGHT * 3).map(Vec::from).collect()
}

/// Which frame of [`CLIP`] `picture` shows, if any, between the black bars that 16:9 needs.
fn clip_frame(picture: &[u8]) -> Option<usize> {
    let pixel = |x, y| &picture[(y * WIDTH + x) * 3..][..3];
    let is = |x, y, rgb: [u8; 3]| pixel(x, y).iter().zip(rgb).all(|(a, b)| a.abs_diff(b) <= 8);
    let bar = (HEIGHT - WIDTH * 9 / 16) / 2;

    let columns = [WIDTH / 4, 3 * WIDTH / 4];
    let in_place = columns.into_iter().zip(CLIP_COLOURS).all(|(x, colour)| {
        is(x, bar - 8, [0; 3]) && is(x, HEIGHT - bar - 8, colour) && is(x, HEIGHT - bar + 8, [0; 3])
    });
    let white = (0..WIDTH).filter(|&x| pixel(x, bar + 8)[1] > 128).count();
    let sixtieths = (white * CLIP_FRAMES + WIDTH / 2) / WIDTH;
    sixtieths.checked_sub(1).filter(|_| in_place)
}

/// Names the colour of each eighth of the upper half of the first picture in `file`.
fn bars(file: &str) -> Vec<&'static str> {
    let picture = &pictures(file)[0];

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
