// SPDX-License-Identifier: GPL-2.0

//! The rate that is granted is the rate that is delivered.

use crate::common::*;
use rcam_tests::{
    image::formats::GREY,
    system::{wait_for, Camera, Vm, ANY_SIZE},
    uapi::*,
    v4l2::{Interval, Queue, Video},
};

/// Less than half the distance between the two closest rates.
const TOLERANCE: f64 = 0.08;

/// The median time between the next few frames, in seconds.
fn measure(queue: &Queue) -> f64 {
    let buffers: Vec<_> = (0..8).map(|_| queue.skip()).collect();
    let intervals = sorted(buffers.windows(2).map(|pair| {
        (pair[1].timestamp - pair[0].timestamp) / (pair[1].sequence - pair[0].sequence)
    }));
    intervals[intervals.len() / 2].as_secs_f64()
}

/// Checks that the frames come at the interval that the node reports.
///
/// A busy host can spoil any one measurement, so this measures until one agrees.
#[track_caller]
fn check_delivery(video: &Video, queue: &Queue) {
    let granted = video.interval().unwrap();
    wait_for(&format!("frames every {granted:?}"), || {
        let measured = measure(queue);
        println!("{measured:.5} s for {granted:?}");
        ((measured / granted.seconds() - 1.0).abs() < TOLERANCE).then_some(())
    });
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
        check_delivery(&video, &queue);
    }
}
