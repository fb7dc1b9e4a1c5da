// SPDX-License-Identifier: GPL-2.0

//! System sleep in the middle of a stream.

use crate::{common::*, feed::rig::*};
use rcam_tests::{
    image::Picture,
    system::{Camera, Task, Vm},
};
use std::fs;

/// Goes through all of a suspend to RAM but the call to the firmware, and resumes.
///
/// Tasks are frozen, and devices, the other processors and the clock are stopped. A real sleep
/// would reset the devices behind the root file system.
fn sleep() {
    let successes = || fs::read_to_string("/sys/power/suspend_stats/success").unwrap();
    let before = successes();

    for (path, value) in [
        ("/sys/module/suspend/parameters/pm_test_delay", "1"),
        ("/sys/power/pm_test", "core"),
        ("/sys/power/mem_sleep", "deep"),
        ("/sys/power/state", "mem"),
    ] {
        fs::write(path, value).expect(path);
    }
    assert_ne!(successes(), before);
}

#[test]
fn streams_go_on_after_suspend() {
    let vm = Vm::enter();
    let (plain, fed) = (Camera::new(&vm, &[]), fed_camera(&vm, EXACT));
    let queue = prepare_small(&plain).stream(MIN_BUFFERS);
    let before = queue.skip();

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

    sleep();

    let after = queue.fresh_frame();
    Picture::DEFAULT.check(&after);
    assert!(after.sequence() > Some(before.sequence));
    producer.send(1);
    assert_eq!(blocked.finish(), (Seen::Fed(1), 1));
}
