// SPDX-License-Identifier: GPL-2.0

//! Runtime power management, and system sleep in the middle of a stream.

use crate::{
    common::*,
    feed::{codec::*, rig::*},
};
use rcam_tests::{
    image::{formats::NV12, Picture},
    system::{sleep, wait_for, Camera, Part, Task, Vm, LOSSLESS},
};
use std::fs;

#[test]
fn streams_go_on_after_suspend() {
    let vm = Vm::enter();
    let (plain, fed) = (Camera::new(&vm, &[]), fed_camera(&vm, EXACT));
    let queue = prepare_small(&plain).stream(MIN_BUFFERS);
    let before = queue.skip();

    // Unless this engine is set up again, it stores YUYV.
    let forgetful = Camera::new(&vm, &["dma_quirk=loses-state"]);
    let packed = prepare(&forgetful, NV12, QVGA).stream(MIN_BUFFERS);
    packed.skip();

    let (mut producer, reader) = (Producer::new(&vm, &fed, Method::Mmap), Reader::start(&fed));
    producer.send(0);
    reader.expect(0..1);
    let blocked = Task::spawn(move || {
        let buffer = reader.queue.dequeue().unwrap();
        (
            Seen::in_frame(&reader.queue.frame(&buffer)),
            buffer.sequence,
        )
    });
    blocked.wait_until_blocked();

    // Tasks are frozen, and devices, the other processors and the clock are stopped.
    sleep(&vm, "deep", "core");

    let after = queue.fresh_frame();
    Picture::DEFAULT.check(&after);
    assert!(after.sequence() > Some(before.sequence));
    Picture::DEFAULT.check(&packed.fresh_frame());
    producer.send(1);
    assert_eq!(blocked.finish(), (Seen::Fed(1), 1));
}

#[test]
fn h264_goes_on_with_the_next_frame() {
    let vm = Vm::enter();
    let codec = CODECS[0];
    let cameras = [FOREVER, LOSSLESS].map(|setting| fed_camera(&vm, &[WITH_CODECS, setting]));
    let streams = cameras.each_ref().map(|camera| {
        let (reader, feed) = (codec.read(camera, RATES[0]), codec.open_feed(camera));
        // Some frames are in the reader's buffers, and the others wait.
        codec.write(&feed, 0..8);
        codec.expect(&reader.1, 0..1);
        (reader, feed)
    });

    sleep(&vm, "deep", "core");

    for ((_, queue), feed) in &streams {
        codec.expect(queue, 1..8);
        codec.write(feed, 8..12);
        codec.expect(queue, 8..11);
        assert_eq!(queue.take_any().sequence, 11);
    }
}

#[test]
fn a_capture_device_has_power_only_while_it_streams() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let path = camera
        .device(Part::Capture)
        .directory()
        .join("power/runtime_status");
    let status = || fs::read_to_string(&path).unwrap();

    let video = prepare_small(&camera);
    // Adding the media node resumes its parent, which a workqueue then suspends again.
    wait_for("the device to be suspended", || {
        (status() == "suspended\n").then_some(())
    });
    let queue = video.stream(MIN_BUFFERS);
    assert_eq!(status(), "active\n");
    drop(queue);
    assert_eq!(status(), "suspended\n");
}
