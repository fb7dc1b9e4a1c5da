// SPDX-License-Identifier: GPL-2.0

//! OpenCV, through its Python binding.

mod properties;

use crate::{
    background::{command, Background},
    footage::{check_frames, Webcam, CAMERA, RGB_BYTES},
    gstreamer::limit_plugins,
    preset::Preset,
};
use rcam_tests::{
    system::{Scratch, Vm},
    v4l2::Size,
};
use std::process::Command;

/// Runs the script `name`, which is beside this file.
fn python(name: &str, arguments: &str) -> Command {
    let directory = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/apps/opencv");
    command(&format!("python3 {directory}/{name} {arguments}"))
}

#[test]
fn it_reads_the_footage() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let _webcam = Webcam::start(&vm, &scratch);

    let mut python = python("reader.py", CAMERA);
    let (mut reader, frames) = Background::pipe(&scratch, &mut python, RGB_BYTES);
    check_frames(|| reader.wait_for("a frame", || frames.try_recv().ok()));
}

/// Has OpenCV open the preset with `api`, which has to lead to the back end `expected`.
fn check_first_frame(api: &str, expected: &str) {
    const REPORT_BYTES: usize = 32;
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let preset = Preset::load(&vm);

    let mut python = python("first_frame.py", &format!("{api} {REPORT_BYTES}"));
    let plugins = ["app", "coreelements", "video4linux2", "videoconvertscale"];
    limit_plugins(&mut python, &scratch, &plugins);
    let (mut reader, reports) = Background::pipe(&scratch, &mut python, REPORT_BYTES);
    let report = reader.wait_for("a frame", || reports.try_recv().ok());

    let report = String::from_utf8(report).unwrap();
    let [back_end, width, height] = Vec::from_iter(report.split_whitespace())[..] else {
        panic!("the script said {report:?}");
    };
    assert_eq!(back_end, expected);
    preset.check_mode(Size::new(width.parse().unwrap(), height.parse().unwrap()));
}

#[test]
fn its_default_back_end_gets_at_most_1080p30_from_the_preset() {
    check_first_frame("CAP_ANY", "GSTREAMER");
}

#[test]
fn its_v4l2_back_end_gets_at_most_1080p30_from_the_preset() {
    check_first_frame("CAP_V4L2", "V4L2");
}
