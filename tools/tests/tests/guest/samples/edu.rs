// SPDX-License-Identifier: GPL-2.0

//! The camera that is made of QEMU's edu device, which `tools/vm --device edu` adds.

use crate::compliance::check_node;
use rcam_tests::{
    system::{
        edu::{load, picture, SAMPLE},
        Device, Vm,
    },
    v4l2::{Queue, Video},
    Errno,
};
use std::{thread, time::Duration};

fn open(device: &Device) -> Video {
    Video::open(&device.video_path().unwrap())
}

#[test]
fn every_byte_of_every_frame_is_right() {
    let vm = Vm::enter();
    let (_module, device) = load(&vm);

    // The second stream begins while the interrupt of the first one's last transfer may be pending.
    for frames in [40, 3] {
        let queue = open(&device).stream(3);
        for sequence in 0..frames {
            let frame = queue.next_frame();
            assert_eq!(frame.sequence(), Some(sequence));
            assert_eq!(frame.bytes(), picture(sequence));
        }
    }
}

#[test]
fn unbinding_during_a_transfer_frees_the_buffers() {
    let vm = Vm::enter();
    let (_module, device) = load(&vm);
    let video = open(&device);

    // The interrupt of the first transfer has started the second.
    assert_eq!(video.read(64 * 32), Ok(picture(0)));
    device.unbind();
    assert_eq!(video.read(64 * 32), Err(Errno::ENODEV));

    device.bind(SAMPLE);
    assert_eq!(open(&device).capture().bytes(), picture(0));
}

#[test]
fn it_is_compliant() {
    let vm = Vm::enter();
    let (_module, device) = load(&vm);
    check_node(&vm, &device.video_path().unwrap());
}

/// A value that the picture does not have.
const UNTOUCHED: u8 = 0xff;

#[test]
fn unbinding_during_a_transfer_waits_for_the_device() {
    let vm = Vm::enter();
    let (_module, device) = load(&vm);
    let mut queue = Queue::mmap(&open(&device), 3).unwrap();
    let buffers = [0, 1, 2].map(|index| queue.query(index).unwrap());
    let contents = |queue: &Queue| buffers.each_ref().map(|it| queue.contents(it).concat());
    let blank = || vec![UNTOUCHED; 64 * 32];
    queue.fill(UNTOUCHED);
    queue.start().unwrap();

    // The interrupt of the first transfer has started the second, which takes 100 ms.
    queue.take();
    assert_eq!(contents(&queue), [picture(0), blank(), blank()]);
    device.unbind();
    assert_eq!(contents(&queue), [picture(0), picture(1), blank()]);
    assert_eq!(queue.dequeue().err(), Some(Errno::ENODEV));

    queue.fill(UNTOUCHED);
    thread::sleep(Duration::from_millis(300));
    assert_eq!(contents(&queue), [blank(), blank(), blank()]);

    device.bind(SAMPLE);
    assert_eq!(open(&device).capture().bytes(), picture(0));
}
