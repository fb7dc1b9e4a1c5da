// SPDX-License-Identifier: GPL-2.0

//! The rate that is granted is the rate that is delivered.

use crate::common::*;
use rcam_tests::{
    image::formats::GREY,
    system::{Camera, Vm, ANY_SIZE},
    uapi::*,
    v4l2::{Interval, Queue, Video},
};

const TOLERANCE: f64 = 0.02;

/// The shortest time, in seconds, that is measured. What else the guest runs at the end of a frame
/// can delay its timestamp by 50 µs, which would be 5% of one interval at 1000 frames a second.
const MIN_SPAN: f64 = 0.008;

/// Checks that the next few frames all come, each at the interval that the node reports.
#[track_caller]
fn check_delivery(video: &Video, queue: &Queue) {
    let granted = video.interval().unwrap();
    let frames = (MIN_SPAN / granted.seconds()).ceil() as usize;
    let buffers = Vec::from_iter((0..7 + frames).map(|_| queue.skip()));
    for pair in buffers.windows(2) {
        assert_eq!(pair[1].sequence, pair[0].sequence + 1, "a frame is lost");
    }
    for span in buffers.windows(frames + 1) {
        let measured = (span[frames].timestamp - span[0].timestamp) / frames as u32;
        let error = measured.as_secs_f64() / granted.seconds() - 1.0;
        assert!(error.abs() < TOLERANCE, "{measured:?} for {granted:?}");
    }
}

#[test]
fn each_listed_rate_is_delivered() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE]);
    let video = prepare(&camera, GREY, SMALLEST);

    for interval in RATES.map(Interval::fps) {
        assert_eq!(video.set_interval(interval), Ok(interval));
        check_delivery(&video, &video.stream(8));
    }
}

#[test]
fn each_rate_of_a_table_is_delivered() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &["modes=GREY 32x32 30000/1001 7.5 1000 0.5"]);
    let video = camera.video();

    for (seconds, frames) in [(1001, 30000), (2, 15), (1, 1000), (2, 1)] {
        let interval = Interval::new(seconds, frames);
        assert_eq!(video.set_interval(interval), Ok(interval));
        check_delivery(&video, &video.stream(8));
    }
}

#[test]
fn blanking_slows_a_running_stream() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE]);
    let video = prepare(&camera, GREY, SMALLEST);
    let queue = video.stream(8);

    for (id, pixels) in [
        (V4L2_CID_VBLANK, SMALLEST.height),
        (V4L2_CID_HBLANK, SMALLEST.width),
    ] {
        let before = video.interval().unwrap().seconds();
        let blanking = video.control(id).unwrap();
        video.set_control(id, pixels as i32 + 2 * blanking).unwrap();

        let factor = video.interval().unwrap().seconds() / before;
        assert!((factor - 2.0).abs() < 1e-3, "{factor}");
        // The frame that is under way keeps its length.
        queue.skip();
        check_delivery(&video, &queue);
    }
}
