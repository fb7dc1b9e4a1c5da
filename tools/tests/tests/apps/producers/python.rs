// SPDX-License-Identifier: GPL-2.0

//! The two Python libraries for virtual cameras.

use super::loopback::Loopback;
use crate::{
    background::{command, Background},
    footage::{check_frames, draw, HEIGHT, SCENES, WIDTH},
};
use rcam_tests::{
    system::{Scratch, Vm},
    v4l2::Size,
};
use std::fs;

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/apps/producers/send.py");

/// Has `library` send the scenes, to the feed that `parameters` make.
fn check_library(library: &str, parameters: &[&str]) {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let loopback = Loopback::load(&vm, parameters);

    let scenes = scratch.join("scenes.rgb");
    fs::write(&scenes, Vec::from_iter((0..SCENES).flat_map(draw))).unwrap();
    let mut python = command(&format!("python3 {SCRIPT} {library} {WIDTH} {HEIGHT}"));
    let (mut producer, sent) = Background::pipe(&scratch, python.arg(scenes), 1);
    producer.wait_for("a fed frame", || sent.try_recv().ok());

    let video = loopback.open_rgb(Size::new(WIDTH as u32, HEIGHT as u32));
    check_frames(|| {
        producer.wait_for("a further frame", || sent.try_recv().ok());
        video.capture().bytes().into()
    });
}

#[test]
fn pyvirtualcam_finds_the_feed_and_its_frames_arrive() {
    check_library("pyvirtualcam", &[]);
}

#[test]
fn pyfakewebcam_is_given_the_feed_and_its_frames_arrive() {
    check_library("pyfakewebcam", &["video_nr=20", "exclusive_caps=1"]);
}
