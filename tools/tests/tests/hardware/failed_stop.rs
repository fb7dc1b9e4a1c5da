// SPDX-License-Identifier: GPL-2.0

//! An imx219 does not answer when it is told to stop.

use crate::rig::{
    self, Cable, Camera, Capture, Dma, Input, MuxCamera, Sensor, SerialCamera, Wiring, SRGGB8, VGA,
};
use rcam_tests::{
    system::{wait_for, Vm},
    v4l2::Video,
};

fn prepare(capture: &Capture) -> Video {
    let video = capture.video();
    rig::set_format(&video, SRGGB8, VGA);
    video
}

fn expect_failure(vm: &Vm, sensor: &Sensor) {
    vm.expect_log(&[sensor.name(), "Error writing reg 0x0100"]);
    vm.expect_log(&[sensor.name(), "failed to set stream"]);
}

fn check(vm: &Vm, capture: &Capture, sensor: &Sensor) {
    let queue = prepare(capture).stream(1);
    queue.take();
    assert_eq!(sensor.power_users(), 1);

    let cable = Cable::pull(vm);
    queue.stream_off().unwrap();
    drop((cable, queue));
    expect_failure(vm, sensor);
    assert_eq!(sensor.power_users(), 0);

    // The next stream programs the sensor anew, and its stop gets through.
    sensor.wipe();
    capture.check_delivers();
    assert_eq!(sensor.size(), VGA);
    assert!(!sensor.is_streaming());
    assert_eq!(sensor.power_users(), 0);
}

#[test]
fn the_next_stream_starts() {
    let vm = rig::enter();
    let camera = Camera::new(&vm, Wiring::IMX219);
    check(&vm, &camera.capture, &camera.sensor);
}

/// The multiplexer's `s_stream` hides the error.
#[test]
fn behind_a_mux() {
    let vm = rig::enter();
    let camera = MuxCamera::plain(&vm).plugged();
    let sensor = camera.sensor(Input::Imx219);
    camera.set_link(Input::Imx219, true).unwrap();
    check(&vm, &camera.capture, sensor);
    vm.expect_log(&[sensor.name(), "disabling streaming failed"]);
    camera.set_link(Input::Imx219, false).unwrap();
}

/// The serializer passes the error on, and the core keeps its streams in its routing state.
#[test]
fn behind_a_serializer() {
    let vm = rig::enter();
    let camera = SerialCamera::new(&vm);
    check(&vm, &camera.capture, &camera.sensor);
}

#[test]
fn when_the_watchdog_restarts_the_stream() {
    let vm = rig::enter();
    let dma = Dma::new(&vm);
    let camera = Camera::new(&vm, Wiring::IMX219);

    dma.stall();
    let queue = prepare(&camera.capture).stream(1);
    let cable = Cable::pull(&vm);
    wait_for("the stream to fail", || {
        queue.dequeue().and_then(|it| queue.enqueue(it.index)).err()
    });
    drop((cable, queue));
    vm.expect_log(&["no frame"]);
    expect_failure(&vm, &camera.sensor);
    // The restart was tried, and has met the same fault.
    vm.expect_log(&[camera.sensor.name(), "Error writing reg"]);
    vm.expect_log(&[camera.sensor.name(), "failed to send mfg header"]);
    assert_eq!(camera.sensor.power_users(), 0);

    dma.resume();
    camera.check_works();
}
