// SPDX-License-Identifier: GPL-2.0

//! A sensor that is wired to two capture devices serves only one of them.
//!
//! The nodes are in `tools/machine/pi/shared.dtsi`.

use crate::rig::{self, Capture, Model, Sensor, SRGGB8, VGA};
use nix::errno::Errno;
use rcam_tests::system::Vm;

const REFUSAL: &str = "belongs to another capture device";

/// The sensor and the two capture devices, none of which is plugged yet.
fn parts(vm: &Vm) -> (Sensor<'_>, [Capture<'_>; 2]) {
    let captures = ["capture-shared0", "capture-shared1"].map(|name| Capture::new(vm, name));
    (Sensor::new(vm, Model::Imx219, 0x16), captures)
}

#[track_caller]
fn check_works(capture: &Capture) {
    rig::set_format(&capture.video(), SRGGB8, VGA);
    capture.check_delivers();
}

/// Plugs a capture device whose sensor is taken, and checks that its probe fails.
#[track_caller]
fn check_refused(vm: &Vm, capture: &Capture) {
    assert!(!capture.try_plug(), "{} was bound", capture.name());
    vm.expect_log(&[capture.name(), REFUSAL]);
    let busy = format!("error -{}", Errno::EBUSY as i32);
    vm.expect_log(&[capture.name(), "probe", &busy]);
}

/// Plugs the sensor while both capture devices wait. Returns the one that gets it, then the other.
#[track_caller]
fn contest<'a, 'vm>(
    vm: &Vm,
    sensor: &Sensor,
    captures: &'a [Capture<'vm>; 2],
) -> [&'a Capture<'vm>; 2] {
    sensor.plug();
    let [a, b] = captures;
    let [winner, loser] = match (a.video_path(), b.video_path()) {
        (Some(_), None) => [a, b],
        (None, Some(_)) => [b, a],
        nodes => panic!("the video nodes are {nodes:?}"),
    };
    vm.expect_log(&[loser.name(), REFUSAL]);
    [winner, loser]
}

#[test]
fn a_second_capture_device_is_refused_until_the_first_has_gone() {
    let vm = rig::enter();
    let (sensor, [first, second]) = parts(&vm);
    sensor.plug();
    first.plug();

    check_refused(&vm, &second);
    check_works(&first);

    first.unplug();
    second.plug();
    check_refused(&vm, &first);
    check_works(&second);
}

#[test]
fn a_sensor_that_comes_last_serves_one_capture_device_each_time() {
    let vm = rig::enter();
    let (sensor, captures) = parts(&vm);
    captures.iter().for_each(|capture| capture.plug());

    for _ in 0..2 {
        let [winner, loser] = contest(&vm, &sensor, &captures);
        check_works(winner);

        sensor.unplug();
        assert_eq!((winner.video_path(), loser.video_path()), (None, None));
    }
}

#[test]
fn the_capture_device_without_the_sensor_can_go_during_a_stream() {
    let vm = rig::enter();
    let (sensor, captures) = parts(&vm);
    captures.iter().for_each(|capture| capture.plug());
    let [winner, loser] = contest(&vm, &sensor, &captures);

    let video = winner.video();
    rig::set_format(&video, SRGGB8, VGA);
    let queue = video.stream(4);
    loser.unplug();
    check_refused(&vm, loser);
    assert!(sensor.is_streaming());
    drop(queue);
    check_works(winner);
}

#[test]
fn the_capture_device_with_the_sensor_can_go_and_come_back() {
    let vm = rig::enter();
    let (sensor, captures) = parts(&vm);
    captures.iter().for_each(|capture| capture.plug());
    let [winner, loser] = contest(&vm, &sensor, &captures);

    winner.unplug();
    assert_eq!((winner.video_path(), sensor.subdev_path()), (None, None));

    // The async core registers a sensor anew only once no capture device is connected to it.
    check_refused(&vm, winner);
    loser.unplug();
    winner.plug();
    check_works(winner);
}
