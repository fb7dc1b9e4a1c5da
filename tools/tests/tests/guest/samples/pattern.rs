// SPDX-License-Identifier: GPL-2.0

//! The camera that has no hardware.

use crate::compliance::check_node;
use rcam_tests::{
    image::Frame,
    system::{Camera, Device, Module, Vm},
    uapi::*,
    v4l2::{Queue, Video},
    Errno,
};
use std::path::PathBuf;

pub const SAMPLE: &str = "rust_pattern";

pub fn node() -> PathBuf {
    Device::new("faux", SAMPLE).video_path().unwrap()
}

pub fn picture(sequence: u32, brightness: i32) -> Vec<u8> {
    let shade = |x: u32| (((x + sequence) % 256) as i32 + brightness).clamp(0, 255) as u8;
    Vec::from_iter((0..320).map(shade)).repeat(240)
}

#[track_caller]
fn check(frame: &Frame, brightness: i32) {
    let sequence = frame.sequence().unwrap();
    assert!(
        frame.bytes() == picture(sequence, brightness),
        "frame {sequence}"
    );
}

/// Checks the picture of the driver, which has been loaded.
pub fn check_captures() {
    let queue = Video::open(&node()).stream(4);
    for sequence in 0..6 {
        let frame = queue.next_frame();
        assert_eq!(frame.sequence(), Some(sequence));
        check(&frame, 0);
    }
}

#[test]
fn a_plain_modprobe_gives_a_picture_that_follows_its_control() {
    let vm = Vm::enter();
    let _sample = Module::load(&vm, SAMPLE, &[]).unwrap();
    check_captures();

    let video = Video::open(&node());
    let queue = video.stream(2);
    for brightness in [100, -128] {
        video.set_control(V4L2_CID_BRIGHTNESS, brightness).unwrap();
        check(&queue.fresh_frame(), brightness);
    }
    assert_eq!(Module::unload(&vm, SAMPLE), Err(Errno::EAGAIN));
}

#[test]
fn it_draws_into_the_buffers_of_another_driver() {
    let vm = Vm::enter();
    let _sample = Module::load(&vm, SAMPLE, &[]).unwrap();
    let lender = Camera::new(&vm, &[]);
    let buffers = Queue::mmap(&lender.video(), 4).unwrap();

    let queue = Queue::dmabuf(&Video::open(&node()), &buffers).unwrap();
    queue.start().unwrap();
    check(&queue.next_frame(), 0);
}

#[test]
fn it_is_compliant() {
    let vm = Vm::enter();
    let _sample = Module::load(&vm, SAMPLE, &[]).unwrap();
    check_node(&vm, &node());
}
