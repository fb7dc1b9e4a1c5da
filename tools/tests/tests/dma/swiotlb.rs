// SPDX-License-Identifier: GPL-2.0

//! Capture with `swiotlb=force`.
//!
//! A bounce buffer holds at most 256 KiB, so every camera has contiguous, coherent buffers here.
//!
//! Importing another camera's buffers is left out. videobuf2 as an exporter maps them through
//! bounce buffers and never copies those back, so the frame is lost whichever driver imports them.

use crate::streams::*;
use rcam_tests::{
    image::formats::YUYV,
    system::{Camera, Vm},
    v4l2::{Queue, Size},
    Errno,
};
use std::fs;

fn enter() -> Vm {
    let vm = Vm::enter();
    let parameters = fs::read_to_string("/proc/cmdline").unwrap();
    assert!(parameters.split_whitespace().any(|p| p == "swiotlb=force"));
    vm
}

#[test]
fn mmap() {
    let cases = [&SCATTERED[..], &IN_ONE_PIECE].concat();
    check_picture(&enter(), &cases, Queue::mmap);
}

#[test]
fn buffers_that_are_too_large_to_bounce() {
    let vm = enter();
    let camera = Camera::new(&vm, &[]);
    let video = prepare(&camera, YUYV, Size::new(1280, 720));
    check_stream(&Queue::mmap(&video, 2).unwrap());
}

#[test]
fn userptr_is_refused() {
    let vm = enter();
    let camera = Camera::new(&vm, &[]);
    let refusal = Queue::userptr(&camera.video(), 4).err();
    assert_eq!(refusal, Some(Errno::EINVAL));
}

#[test]
fn footage() {
    check_footage(&enter());
}
