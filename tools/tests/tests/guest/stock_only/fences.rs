// SPDX-License-Identifier: GPL-2.0

//! Feeding a DMA-BUF that a device is still writing to.
//!
//! A user can make such a fence last, so the feed waits for a second at most. The fences come from
//! vgem, which only the stock kernel has.

use crate::{common::*, feed::rig::*};
use nix::poll::PollFlags;
use rcam_tests::{
    delay::DmaFence,
    system::{wait_for, Camera, Task, Vm, PATIENCE},
    uapi::*,
    v4l2::Queue,
};
use std::{
    fs,
    os::fd::OwnedFd,
    time::{Duration, Instant},
};

/// Starts the feed with buffers of another camera, and returns the first of them too.
fn start_feed(vm: &Vm, camera: &Camera) -> (Queue, OwnedFd) {
    let lender = Camera::new(vm, &[]);
    let exporter = Queue::mmap(&prepare_small(&lender), FEED_BUFFERS).unwrap();
    // Each export is a DMA-BUF with fences of its own, so the test keeps the one that is fed.
    let dmabufs: Vec<_> = (0..exporter.count())
        .map(|index| exporter.export(index, 0).unwrap())
        .collect();
    let queue = Queue::import(&open_feed(camera), &dmabufs).unwrap();
    queue.stream_on().unwrap();
    (queue, dmabufs.into_iter().next().unwrap())
}

/// Feeds the frame `number` in the buffer with that index.
#[track_caller]
fn submit(queue: &Queue, number: u32) {
    queue
        .submit(number, &numbered(number), Duration::ZERO)
        .unwrap();
}

/// Waits until a kernel thread, or one of the test's, sleeps on a fence.
///
/// That sleep can pass unseen, which `is_over` tells.
fn wait_for_sleeper(is_over: impl Fn() -> bool) {
    wait_for("a thread to wait for the fence", || {
        let mut threads = ["/proc/self/task", "/proc"]
            .into_iter()
            .flat_map(|directory| fs::read_dir(directory).unwrap().flatten());
        let found = threads.any(|thread| {
            let function = fs::read_to_string(thread.path().join("wchan"));
            function.is_ok_and(|name| name.starts_with("dma_fence"))
        });
        (found || is_over()).then_some(())
    });
}

#[test]
fn a_frame_whose_fence_is_not_signalled_is_lost_and_the_stream_goes_on() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let (queue, dmabuf) = start_feed(&vm, &camera);
    let reader = Reader::start(&camera);

    let fence = DmaFence::new(&vm);
    fence.add_to(&dmabuf);
    let start = Instant::now();
    submit(&queue, 0);
    submit(&queue, 1);

    assert_eq!(
        reader.video.poll(PollFlags::POLLIN, PATIENCE),
        PollFlags::POLLIN
    );
    // The kernel counts the second in ticks.
    assert!(start.elapsed() > Duration::from_millis(900));
    let lost = reader.queue.dequeue().unwrap();
    assert_ne!(lost.flags & V4L2_BUF_FLAG_ERROR, 0, "{lost:?}");
    reader.expect(1..2);

    // The buffer is as good as any once its fence is signalled.
    fence.signal();
    assert_eq!(queue.dequeue().unwrap().index, 0);
    submit(&queue, 0);
    reader.expect(0..1);
}

/// `dma_resv_wait_timeout()` does not see a fence that is added while it waits.
#[test]
fn a_fence_that_is_added_while_the_sensor_waits_does_not_hold_up_streamoff() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let (queue, dmabuf) = start_feed(&vm, &camera);
    let reader = Reader::start(&camera);

    let [first, second] = [(); 2].map(|()| DmaFence::new(&vm));
    first.add_to(&dmabuf);
    submit(&queue, 0);
    wait_for_sleeper(|| {
        !reader
            .video
            .poll(PollFlags::POLLIN, Duration::ZERO)
            .is_empty()
    });
    second.add_to(&dmabuf);
    first.signal();

    reader.queue.stream_off().unwrap();
    assert!(!second.has_expired(), "the reader waited for the fence");
    queue.stream_off().unwrap();
    assert!(!second.has_expired(), "the producer waited for the fence");
}

/// A producer that stops has the frames copied that no reader has taken yet.
#[test]
fn a_fence_that_is_added_while_a_frame_is_being_kept_does_not_hold_up_streamoff() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, EXACT);
    let (queue, dmabuf) = start_feed(&vm, &camera);

    let [first, second] = [(); 2].map(|()| DmaFence::new(&vm));
    first.add_to(&dmabuf);
    submit(&queue, 0);
    submit(&queue, 1);
    let stopping = Task::spawn(move || queue.stream_off());
    wait_for_sleeper(|| stopping.is_finished());
    second.add_to(&dmabuf);
    first.signal();

    stopping.finish().unwrap();
    assert!(!second.has_expired(), "the producer waited for the fence");
    Reader::start(&camera).expect(0..2);
}
