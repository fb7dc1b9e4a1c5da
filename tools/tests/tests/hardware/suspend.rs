// SPDX-License-Identifier: GPL-2.0

//! A sensor that loses its registers while the system sleeps.

use crate::rig::{self, Camera, Decoder, Dma, Fifo, Wiring, VGA};
use rcam_tests::{
    system::sleep,
    v4l2::{Queue, Video},
};
use std::fs;

/// A UART that can wake the system is left running. QEMU's would not come back unharmed.
fn keep_uarts_running() {
    for terminal in fs::read_dir("/sys/class/tty").unwrap() {
        let switch = terminal.unwrap().path().join("power/wakeup");
        if switch.exists() {
            fs::write(switch, "enabled").unwrap();
        }
    }
}

/// The buffer that the channel had is filled afterwards, and is not flagged.
#[test]
fn a_stream_is_started_again_after_suspend() {
    let vm = rig::enter();
    let dma = Dma::new(&vm);
    let camera = Camera::new(&vm, Wiring::IMX219);
    let video = camera.small_video();
    let len = video.format().planes[0].sizeimage as usize;
    let frames = Fifo::supply(&vm, 1, len);

    dma.stall();
    let queue = video.stream(1);
    dma.resume();
    camera.sensor.wipe();
    keep_uarts_running();
    sleep(&vm, "s2idle", "devices");

    assert!(camera.sensor.is_streaming());
    assert_eq!(camera.sensor.size(), VGA);
    assert!(queue.contents(&queue.take())[0][..len] == frames[0]);
}

/// The metadata's stream is the older one, so it is the first to start the decoder again.
#[test]
fn fields_are_counted_anew_after_suspend() {
    let vm = rig::enter();
    let mut decoder = Decoder::new(&vm, Wiring::METADATA);
    let metadata = Video::open(&decoder.camera.capture.metadata_path().unwrap());
    let lines = Queue::mmap(&metadata, 4).unwrap();
    lines.stream_on().unwrap();
    let queue = Queue::mmap(&decoder.video, 4).unwrap();
    queue.enqueue(0).unwrap();
    queue.stream_on().unwrap();
    decoder.deliver(&queue);

    keep_uarts_running();
    sleep(&vm, "s2idle", "devices");
    assert!(decoder.was_started());

    decoder.send();
    queue.enqueue(0).unwrap();
    decoder.deliver(&queue);
}
