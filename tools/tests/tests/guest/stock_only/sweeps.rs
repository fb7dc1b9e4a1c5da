// SPDX-License-Identifier: GPL-2.0

//! Streaming in every size, and in every combination of format and rate.

use crate::{common::*, compliance::check_verdict};
use rcam_tests::{
    image::{
        formats::{GREY, RGB24},
        Picture,
    },
    system::{Camera, Program, Vm, ANY_SIZE},
    v4l2::Interval,
};
use std::{fs, thread};

#[test]
fn each_size_shows_the_picture() {
    let vm = Vm::enter();
    let (discrete, stepwise) = (Camera::new(&vm, &[]), Camera::new(&vm, &[ANY_SIZE]));

    for size in SIZES {
        Picture::DEFAULT.check(&prepare(&discrete, GREY, size).capture());
    }
    Picture::DEFAULT.check(&prepare(&stepwise, GREY, LARGEST).capture());
}

/// The seconds that all processors together have been idle.
fn idle_time() -> f64 {
    let uptime = fs::read_to_string("/proc/uptime").unwrap();
    uptime.split_whitespace().nth(1).unwrap().parse().unwrap()
}

#[test]
fn an_overloaded_sensor_slows_down_and_skips_no_number() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE]);
    let video = prepare(&camera, RGB24, LARGEST);
    let granted = video.set_interval(Interval::fps(120)).unwrap().seconds();

    // Four buffers are queued, so no frame waits for the reader.
    let queue = video.stream(4);
    let first = queue.take();
    let idle = idle_time();
    let frames = [first, queue.take(), queue.take(), queue.take()];
    let idle = idle_time() - idle;

    assert_eq!(frames.each_ref().map(|frame| frame.sequence), [0, 1, 2, 3]);
    for pair in frames.windows(2) {
        let interval = (pair[1].timestamp - pair[0].timestamp).as_secs_f64();
        assert!(interval > 1.5 * granted, "not slowed: {interval} s");
    }
    let span = (frames[3].timestamp - frames[0].timestamp).as_secs_f64();
    let processors = thread::available_parallelism().unwrap().get() as f64;
    let busy = processors * span - idle;
    assert!(busy > 3.0 * granted, "not overloaded: {busy} s of work");
}

#[test]
fn v4l2_compliance_streams_in_all_formats() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &["max_size=320x240"]);

    let report = check_verdict(
        Program::new(&vm, "v4l2-compliance")
            .arg("--device")
            .arg(camera.video_path().unwrap())
            .words("--stream-all-formats=1 --no-progress"),
    );
    assert!(report.contains("Stream using all formats"));
}
