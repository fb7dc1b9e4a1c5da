// SPDX-License-Identifier: GPL-2.0

//! Streaming in every size, and in every combination of format and rate.

use crate::{common::*, compliance::check_verdict};
use rcam_tests::{
    image::{formats::GREY, Picture},
    system::{Camera, Program, Vm, ANY_SIZE},
};

#[test]
fn each_size_shows_the_picture() {
    let vm = Vm::enter();
    let (discrete, stepwise) = (Camera::new(&vm, &[]), Camera::new(&vm, &[ANY_SIZE]));

    for size in SIZES {
        Picture::DEFAULT.check(&prepare(&discrete, GREY, size).capture());
    }
    Picture::DEFAULT.check(&prepare(&stepwise, GREY, LARGEST).capture());
}

#[test]
fn an_overloaded_sensor_slows_down_and_skips_no_number() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE]);

    let queue = prepare(&camera, GREY, LARGEST).stream(3);
    assert_eq!([(); 3].map(|()| queue.take().sequence), [0, 1, 2]);
}

#[test]
fn v4l2_compliance_streams_in_all_formats() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &["max_size=320x240"]);

    let report = check_verdict(
        Program::ahead_of_sensors(&vm, "v4l2-compliance")
            .arg("--device")
            .arg(camera.video_path().unwrap())
            .words("--stream-all-formats=1 --no-progress"),
    );
    assert!(report.contains("Stream using all formats"));
}
