// SPDX-License-Identifier: GPL-2.0

//! Footage that is cut short or damaged. `tools/rcamctl` tests which damage is found.

use super::{play::*, rig::*};
use crate::{common::*, feed::rig::*};
use rcam_tests::{image::formats::YUYV, system::Vm};
use std::{fs, process::Command};

/// A clip that ends within its last frame.
fn cut_clip(count: u32) -> Vec<u8> {
    let mut clip = clip(count);
    clip.truncate(clip.len() - FRAME_LEN / 2);
    clip
}

/// A clip in which the header of the frame `number` is overwritten.
fn overwritten_clip(count: u32, number: u32) -> Vec<u8> {
    let (mut whole, start) = (clip(count), clip(number).len());
    whole[start..][..5].fill(b'?');
    whole
}

/// Runs `script` with `options`, and returns the exit status and the error output.
fn run(options: &str, script: &str) -> (Option<i32>, String) {
    let mut run = Command::new("rcamctl");
    run.arg("run").args(options.split(' '));
    let output = run.args(["--", "sh", "-c", script]).output().unwrap();
    check_cameras(&[]);
    let said = String::from_utf8(output.stderr).unwrap();
    (output.status.code(), said)
}

#[test]
fn play_fails_and_a_loop_ends() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    rig.add("cam", "--size 64x48");
    let path = rig.file("cut.y4m", cut_clip(3));

    for command in ["play cam", "play cam --loop"] {
        let line = format!("{command} {path}");
        rig.refuse(&line, "cut.y4m is cut short or damaged (it ends");
    }
}

#[test]
fn idle_fails_and_the_old_picture_stays() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let (image, chart) = rig.chart("away.ppm", ODD);
    let camera = rig.add("cam", &format!("--size 128x96 --idle {image}"));

    let line = format!("idle cam {}", rig.file("cut.y4m", cut_clip(2)));
    rig.refuse(&line, "cut.y4m is cut short or damaged");
    chart.check(&prepare(&camera, YUYV, SMALL).capture());
}

#[test]
fn run_fails_however_much_the_command_has_read() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let cut = rig.file("cut.y4m", cut_clip(10));
    // This damage is beyond all that the feed and ffmpeg hold while nobody reads.
    let late = rig.file("late.y4m", overwritten_clip(300, 290));
    let read_all = r#"v4l2-ctl -d "$RCAM_DEVICE" --stream-mmap --stream-count=10"#;

    for (path, options, script, status) in [
        (&cut, "--play", read_all, 125),
        (&cut, "--loop --play", read_all, 125),
        (&cut, "--play", "exit 7", 7),
        (&late, "--play", "true", 125),
    ] {
        let (code, said) = run(&format!("{options} {path}"), script);
        assert_eq!(code, Some(status), "{path}, {script}: {said}");
        assert!(said.contains(&format!("{path} is cut short or damaged")));
    }
}

#[test]
fn run_succeeds_if_the_command_leaves_a_whole_clip_unread() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let path = rig.file("clip.y4m", clip(300));
    let frames = rig.scratch.join("frames");
    let read_three = format!(
        r#"v4l2-ctl -d "$RCAM_DEVICE" --stream-mmap --stream-count=3 --stream-to={} 2>&1"#,
        frames.display()
    );

    for (options, script) in [
        ("--play", read_three.as_str()),
        ("--loop --play", r#"rcamctl remove "$RCAM_NAME""#),
    ] {
        let outcome = run(&format!("{options} {path}"), script);
        assert_eq!(outcome, (Some(0), String::new()), "{script}");
    }
    let frames = fs::read(frames).unwrap();
    let numbers = Vec::from_iter(frames.chunks(FRAME_LEN).map(number_of));
    assert_eq!(numbers, [0, 1, 2].map(Some));
}
