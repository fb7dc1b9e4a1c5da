// SPDX-License-Identifier: GPL-2.0

//! A sensor that loses its registers while the system sleeps.

use crate::rig::{self, Camera, Dma, Fifo, Wiring, VGA};
use rcam_tests::system::sleep;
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
