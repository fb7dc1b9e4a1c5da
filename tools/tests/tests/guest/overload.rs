// SPDX-License-Identifier: GPL-2.0

//! Cameras that ask for more than the processor can draw.

use crate::{common::*, feed::rig::*};
use nix::poll::PollFlags;
use rcam_tests::{
    image::formats::RGB24,
    system::{Camera, Vm, ANY_SIZE, FEED, PATIENCE},
    uapi::*,
    v4l2::{Plane, Queue, Size},
};
use std::time::{Duration, Instant};

/// By this time a stall has been noticed: 3 seconds and 4 intervals, and a second for the watchdog.
const NOTICED: Duration = Duration::from_millis(4200);
/// The time for which a load is chosen. The watchdog of a loaded guest runs late.
const AIM: Duration = Duration::from_secs(6);

/// The most cameras at once, which leaves room for the lender of their buffer.
const MAX_CAMERAS: u32 = 60;

/// Has `count` cameras each scale footage to one frame of `size`, which must be good. Returns a time
/// that the slowest frame took at least.
fn draw_at_once(vm: &Vm, count: u32, size: Size) -> Duration {
    // Nobody looks at the pixels, so one buffer serves all.
    let memory = dmabuf(vm, &[], size.width * size.height * 3);
    let cameras: Vec<_> = (0..count)
        .map(|_| Camera::new(vm, &[FEED, ANY_SIZE]))
        .collect();
    let set_up = |camera: &Camera| {
        let (feed, video) = (open_feed(camera), camera.video());
        write(&feed, &numbered(0));
        set_format(&video, RGB24, size);
        let queue = Queue::bare(&video, V4L2_MEMORY_DMABUF, 1).unwrap();
        queue.offer(VIDIOC_QBUF, 0, &[Plane::of(&memory)]).unwrap();
        (queue, video, feed)
    };
    let streams: Vec<_> = cameras.iter().map(set_up).collect();

    for (queue, ..) in &streams {
        queue.stream_on().unwrap();
    }
    let start = Instant::now();
    for (queue, video, _) in &streams {
        video.poll(PollFlags::POLLIN, 10 * PATIENCE);
        assert_eq!(queue.take().sequence, 0);
    }
    start.elapsed()
}

#[test]
fn a_frame_that_takes_longer_than_a_stall_is_good() {
    let vm = Vm::enter();

    // The load counts frames of the size `UHD`, of which `LARGEST` holds four.
    let mut load = 2;
    loop {
        let (count, size) = match load {
            ..=MAX_CAMERAS => (load, UHD),
            _ => (load.div_ceil(4).min(MAX_CAMERAS), LARGEST),
        };
        let time = draw_at_once(&vm, count, size);
        println!("{count} cameras at {size:?} took {time:?}");
        if time > NOTICED {
            break;
        }
        assert!(load < 4 * MAX_CAMERAS, "no load makes a frame slow enough");
        load = (f64::from(load) * AIM.div_duration_f64(time)).ceil() as u32;
    }
}
