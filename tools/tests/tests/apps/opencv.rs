// SPDX-License-Identifier: GPL-2.0

//! OpenCV's own V4L2 backend.

use crate::{
    background::{command, Background},
    footage::{check_frames, Webcam, CAMERA, RGB_BYTES},
};
use rcam_tests::system::{Scratch, Vm};

#[test]
fn it_reads_the_footage() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let _webcam = Webcam::start(&vm, &scratch);

    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/apps/opencv_reader.py");
    let mut python = command(&format!("python3 {script} {CAMERA}"));
    let (mut reader, frames) = Background::pipe(&scratch, &mut python, RGB_BYTES);
    check_frames(|| reader.wait_for("a frame", || frames.try_recv().ok()));
}
