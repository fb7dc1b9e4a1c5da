// SPDX-License-Identifier: GPL-2.0

//! Transfers that never end, as when a sensor sends nothing.

use crate::{
    rig::{self, Camera, Dma, Fifo, Wiring, VGA},
    unbinding::interrupt,
};
use nix::poll::PollFlags;
use rcam_tests::{
    system::{wait_for, PATIENCE},
    uapi::*,
    v4l2::{Queue, Video},
    Errno, Result,
};
use std::time::{Duration, Instant};

/// The least that the watchdog waits.
const WATCHDOG: Duration = Duration::from_secs(3);

/// What it logs.
const BARK: &[&str] = &["no frame"];

/// Waits for a buffer, which must be marked as bad, and returns its index.
#[track_caller]
fn take_bad(video: &Video, queue: &Queue) -> Result<u32> {
    let happened = video.poll(PollFlags::POLLIN, PATIENCE);
    assert!(!happened.is_empty(), "the reader would wait for ever");
    let buffer = queue.dequeue()?;
    assert_ne!(buffer.flags & V4L2_BUF_FLAG_ERROR, 0, "{buffer:?}");
    Ok(buffer.index)
}

#[test]
fn streamoff_ends_a_stalled_transfer() {
    let vm = rig::enter();
    let dma = Dma::new(&vm);
    let camera = Camera::new(&vm, Wiring::OV5640);
    let video = camera.small_video();

    dma.stall();
    let queue = video.stream(4);
    assert!(dma.is_busy() && camera.sensor.is_streaming());
    queue.stream_off().unwrap();
    assert!(!dma.is_busy() && !camera.sensor.is_streaming());

    let held = V4L2_BUF_FLAG_QUEUED | V4L2_BUF_FLAG_DONE;
    for index in 0..queue.count() {
        assert_eq!(queue.query(index).unwrap().flags & held, 0);
    }
    drop(queue);
    dma.resume();
    camera.check_works();
}

#[test]
fn the_sensor_can_be_unbound_meanwhile() {
    let vm = rig::enter();
    let dma = Dma::new(&vm);
    let camera = Camera::new(&vm, Wiring::OV5640);
    let unplug = || camera.sensor.unplug();

    dma.stall();
    interrupt(&vm, &camera.capture, camera.small_video(), unplug);
    camera.sensor.plug();
    camera.check_works();
}

#[test]
fn the_watchdog_returns_the_buffers_and_the_stream_goes_on() {
    let vm = rig::enter();
    let dma = Dma::new(&vm);
    let camera = Camera::new(&vm, Wiring::OV5640);
    let video = camera.small_video();

    dma.stall();
    let start = Instant::now();
    let queue = video.stream(4);
    for _ in 0..queue.count() {
        take_bad(&video, &queue).unwrap();
    }
    assert!(start.elapsed() >= WATCHDOG);
    assert!(!dma.is_busy());
    vm.expect_log(BARK);

    dma.resume();
    let len = video.format().planes[0].sizeimage as usize;
    let frames = Fifo::supply(&vm, 1, len);
    queue.enqueue(0).unwrap();
    assert!(queue.contents(&queue.take())[0][..len] == frames[0]);
}

/// The imx219 does not say what its frame interval is.
#[test]
fn a_second_stall_is_an_error_until_streamoff() {
    let vm = rig::enter();
    let dma = Dma::new(&vm);
    let camera = Camera::new(&vm, Wiring::IMX219);
    let video = camera.small_video();

    dma.stall();
    let queue = video.stream(4);
    let retry = |_| queue.enqueue(take_bad(&video, &queue)?).map(drop);
    assert_eq!((0..=2 * queue.count()).try_for_each(retry), Err(Errno::EIO));
    assert_eq!(queue.dequeue().err(), Some(Errno::EIO));
    vm.expect_log(BARK);
    vm.expect_log(BARK);

    dma.resume();
    queue.stream_off().unwrap();
    queue.start().unwrap();
    queue.take();
}

#[test]
fn a_stall_restarts_the_sensor() {
    let vm = rig::enter();
    let dma = Dma::new(&vm);
    let camera = Camera::new(&vm, Wiring::IMX219);
    let video = camera.small_video();

    dma.stall();
    let _queue = video.stream(1);
    camera.sensor.wipe();
    wait_for("the restart", || camera.sensor.is_streaming().then_some(()));
    assert_eq!(camera.sensor.size(), VGA);
    vm.expect_log(BARK);
}
