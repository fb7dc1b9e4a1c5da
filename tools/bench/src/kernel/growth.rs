// SPDX-License-Identifier: GPL-2.0

//! How the cost grows with pixels and with cameras, and what there is none of.

use super::{
    cost, cpu,
    mode::{Mode, BUFFERS, FULL_HD, VGA},
    trace, Rig,
};
use crate::{figure::Figure, samples::alternate};
use rcam_tests::{
    system::{Camera, ANY_SIZE},
    v4l2::{Queue, Video},
};
use std::{thread, time::Duration};

/// Two frames, of which the second has ten times the pixels, and 3.2 times as many in a line.
const SIZES: [Mode; 2] = [Mode::yuyv(1280, 720, 30), Mode::yuyv(4096, 2250, 30)];

/// Linear growth, and a tenth for noise.
const LINEAR: f64 = 11.0;

const WAKE_UPS: &str = "timer:hrtimer_expire_entry workqueue:workqueue_execute_start";

fn cost_of_cameras(videos: &[Video]) -> f64 {
    let queues = Vec::from_iter(videos.iter().map(|video| VGA.stream(video)));
    cpu::per_frame(|| queues.iter().for_each(|queue| drop(queue.skip())))
}

fn allocations_per_frame(rig: &Rig<'_>) -> f64 {
    const FRAMES: u32 = 10;

    let queue = FULL_HD.stream(&rig.rcam);
    let read = || (0..FRAMES).for_each(|_| drop(queue.skip()));
    trace::record(rig.vm, trace::ALLOCATIONS, read).len() as f64 / f64::from(FRAMES)
}

/// Returns the KiB that are allocated to start a stream. With no buffer queued, none of that is
/// for a DMA descriptor.
fn memory_of_stream(rig: &Rig<'_>, video: &Video, mode: Mode) -> f64 {
    mode.set(video);
    let queue = Queue::mmap(video, BUFFERS).expect("REQBUFS");
    let start = || queue.stream_on().expect("STREAMON");
    trace::bytes_allocated(rig.vm, start) / 1024.0
}

/// Counts how often our timers and work items run in `seconds`.
fn wake_ups(rig: &Rig<'_>, seconds: u64) -> f64 {
    let wait = || thread::sleep(Duration::from_secs(seconds));
    let lines = trace::record(rig.vm, WAKE_UPS, wait);
    let is_ours = |line: &&String| line.contains("[rust_media") || line.contains("[rcam");
    lines.iter().filter(is_ours).count() as f64
}

pub fn measure(rig: &Rig<'_>) -> Vec<Figure> {
    let cameras = Vec::from_iter((0..10).map(|_| Camera::new(rig.vm, &[ANY_SIZE])));
    let videos = Vec::from_iter(cameras.iter().map(Camera::video));
    let video = &videos[0];
    let tenfold = |name, unit, [one, ten]: [_; 2]| Figure::beside(name, unit, &ten, ("1x", &one));

    let pixels = alternate(|| SIZES.map(|mode| cost::of_frame(video, mode)));
    let many = alternate(|| [&videos[..1], &videos].map(cost_of_cameras));
    let memory = alternate(|| SIZES.map(|mode| memory_of_stream(rig, video, mode)));
    let [allocations] = alternate(|| [allocations_per_frame(rig)]);

    let stream = VGA.stream(video);
    assert!(wake_ups(rig, 1) > 0.0, "the trace misses our wake-ups");
    drop(stream);
    let idle = wake_ups(rig, 5).into();

    vec![
        tenfold("CPU, 10x the pixels", "M instr.", pixels).at_most(LINEAR),
        tenfold("CPU, 10x the cameras", "M instr.", many).at_most(LINEAR),
        tenfold("memory of a stream, 10x the pixels", "KiB", memory).at_most(3.2),
        // A descriptor is a structure and a list of segments.
        Figure::new("allocations in a frame", "", &allocations).at_most(2.0),
        Figure::new("wake-ups of 11 idle cameras in 5 s", "", &idle).at_most(0.0),
    ]
}
