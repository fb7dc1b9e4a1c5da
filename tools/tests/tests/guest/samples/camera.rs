// SPDX-License-Identifier: GPL-2.0

//! The sample for a sensor and a DMA channel, in place of `rcam` on a simulated board.

use crate::compliance::check_verdict;
use rcam_tests::{
    image::Picture,
    system::{Camera, Module, Part, Program, Vm},
    v4l2::text,
};

const SAMPLE: &str = "rust_camera";

#[test]
fn it_is_compliant_and_captures() {
    let vm = Vm::enter();
    let _sample = Module::load(&vm, SAMPLE, &[]).unwrap();
    let camera = Camera::new(&vm, &[]);
    camera.device(Part::Capture).rebind(SAMPLE);

    let video = camera.video();
    assert_eq!(text(&video.capability().unwrap().driver), SAMPLE);
    Picture::DEFAULT.check(&video.capture());
    drop(video);

    let mut program = Program::new(&vm, "v4l2-compliance");
    program.words("--streaming=10 --no-progress --media-device");
    let report = check_verdict(program.arg(camera.media_path().unwrap()));
    let streamed = |line: &str| line.contains("test MMAP") && line.ends_with(": OK");
    assert!(report.lines().any(streamed));
}
