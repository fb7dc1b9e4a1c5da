// SPDX-License-Identifier: GPL-2.0

//! OBS's virtual camera, which writes BT.709 and does not say so.

use super::loopback::Loopback;
use crate::background::{command, Background};
use rcam_tests::{
    system::{Program, Scratch, Vm},
    v4l2::Size,
};
use std::fs;

const SIZE: Size = Size::new(1280, 720);

/// The colour of the one source in `obs-scenes.json`. Taken for BT.601, it would be 233, 0, 2.
const RED: [u8; 3] = [255, 0, 0];
const TOLERANCE: u8 = 4;

/// Writes the settings of an OBS that has been run before, so that no dialog waits for an answer.
fn configure(scratch: &Scratch) {
    let Size { width, height } = SIZE;
    let global = "[General]\nFirstRun=true\n[BasicWindow]\nPreviewEnabled=false\n";
    // The low rate leaves the processors to the reader.
    let profile = format!(
        "[Video]\nBaseCX={width}\nBaseCY={height}\nOutputCX={width}\nOutputCY={height}\n\
         FPSType=1\nFPSInt=1\n"
    );
    for (name, contents) in [
        ("global.ini", global),
        ("basic/profiles/Untitled/basic.ini", &profile),
        (
            "basic/scenes/Untitled.json",
            include_str!("obs-scenes.json"),
        ),
    ] {
        let path = scratch.join("obs-studio").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }
}

/// Starts an X server, and returns it with the name of its display.
fn start_display(scratch: &Scratch) -> (Background, String) {
    let mut xvfb = command("Xvfb -displayfd 1 -screen 0 800x600x24");
    let (mut server, output) = Background::pipe(scratch, &mut xvfb, "0\n".len());
    let number = server.wait_for("a display", || output.try_recv().ok());
    (server, format!(":{}", char::from(number[0])))
}

#[track_caller]
fn check_red(reader: &str, frame: &[u8]) {
    assert_eq!(frame.len(), (SIZE.width * SIZE.height * 3) as usize);
    for pixel in frame.chunks(3) {
        let mut values = pixel.iter().zip(RED);
        let is_red = values.all(|(seen, fed)| seen.abs_diff(fed) <= TOLERANCE);
        assert!(is_red, "{reader} gets {pixel:?}");
    }
}

#[test]
fn its_virtual_camera_starts_and_with_feed_encoding_red_stays_red() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let loopback = Loopback::load(&vm, &["feed_encoding=bt709"]);
    configure(&scratch);
    let (_server, display) = start_display(&scratch);

    let mut obs = command("obs --startvirtualcam");
    obs.env("DISPLAY", display)
        .env("LIBGL_ALWAYS_SOFTWARE", "1");
    // No setting stops its check for updates, but libcurl gives up at a proxy of an unknown kind.
    obs.env("https_proxy", "none://none");
    obs.env("HOME", scratch.join(""));
    obs.env("XDG_CONFIG_HOME", scratch.join(""));
    let mut obs = Background::start(&scratch, &mut obs);

    // The camera takes on the size of OBS with its first frame, which may still be black.
    let size = || loopback.camera.video().format().size;
    obs.wait_for("a fed frame", || (size() == SIZE).then_some(()));
    let frame = obs.wait_for("the scene", || {
        let frame = loopback.open_rgb(SIZE).capture();
        (frame.bytes()[0] > 128).then_some(frame)
    });
    check_red("a reader of RGB", frame.bytes());

    // ffmpeg reads Y'CbCr, and takes that for BT.601 whatever the camera says.
    let recording = scratch.join("frame.rgb");
    let mut ffmpeg = Program::new(&vm, "ffmpeg");
    ffmpeg.words("-loglevel warning -f v4l2 -input_format yuyv422 -i");
    ffmpeg.arg(loopback.camera.video_path().unwrap());
    ffmpeg.words("-frames:v 1 -pix_fmt rgb24 -f rawvideo");
    ffmpeg.arg(&recording).run();
    check_red("ffmpeg", &fs::read(recording).unwrap());
}
