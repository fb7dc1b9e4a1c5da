// SPDX-License-Identifier: GPL-2.0

//! v4l2-compliance on both nodes, which must report no failure and no warning.

use super::{mjpeg::WITH_MJPG, rig::*};
use crate::{common::*, compliance::check_verdict};
use rcam_tests::{
    image::formats::YUV420,
    system::{Camera, Program, Vm, FEED, FOLLOW_PRODUCER},
};
use std::path::PathBuf;

/// Tests a node, with streaming, and with another camera to lend buffers.
#[track_caller]
pub fn check_node(vm: &Vm, path: Option<PathBuf>) {
    // The tool does that on an output node.
    Vm::omit_bytesused();
    let lender = Camera::new(vm, &[]);
    let report = check_verdict(
        Program::new(vm, "v4l2-compliance")
            .arg("--device")
            .arg(path.unwrap())
            .arg("--expbuf-device")
            .arg(lender.video_path().unwrap())
            .words("--streaming=10 --no-progress"),
    );

    // What was left out counts as a success too, so see that these were not.
    for test in ["read/write", "MMAP", "DMABUF"] {
        let ran = |line: &str| line.contains(&format!("test {test}")) && line.ends_with(": OK");
        assert!(report.lines().any(ran), "{test} was not tested");
    }
}

#[test]
fn the_feed_without_a_reader() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED]);
    check_node(&vm, camera.feed_path());
}

#[test]
fn the_feed_with_mjpg_and_a_reader() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[WITH_MJPG]);
    let _reader = Reader::with(&camera, 30, MIN_BUFFERS);
    check_node(&vm, camera.feed_path());
}

#[test]
fn the_camera_with_a_producer() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED]);
    let _feed = feed_chart(&camera, YUV420, ODD);
    check_node(&vm, camera.video_path());
}

#[test]
fn the_camera_with_lists_of_its_own_and_no_producer() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[WITH_MJPG]);
    check_node(&vm, camera.video_path());
}

#[test]
fn a_camera_that_shares_a_feed_and_follows_its_producer() {
    let vm = Vm::enter();
    let first = fed_camera(&vm, &[]);
    let second = Camera::new(&vm, &[&first.as_source(), FOLLOW_PRODUCER]);
    let _feed = feed_chart(&first, YUV420, SMALL);
    check_node(&vm, second.video_path());
}
