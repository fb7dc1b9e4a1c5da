// SPDX-License-Identifier: GPL-2.0

//! The parts of a camera may appear in any order.

use crate::rig::{self, Camera, Input, MuxCamera, Wiring, SRGGB8, VGA};
use rcam_tests::system::wait_for;

const ORDERS: [[usize; 3]; 6] = [
    [0, 1, 2],
    [0, 2, 1],
    [1, 0, 2],
    [1, 2, 0],
    [2, 0, 1],
    [2, 1, 0],
];

/// All other tests plug the sensor first.
#[test]
fn capture_device_then_sensor() {
    let vm = rig::enter();
    let camera = Camera::unplugged(&vm, Wiring::OV7670);

    camera.capture.plug();
    assert_eq!(camera.capture.video_path(), None);
    camera.sensor.plug();
    camera.check_works();
}

#[test]
fn capture_device_then_dma_controller_then_sensor() {
    let vm = rig::enter();
    let dma = rig::spare_dma(&vm, 0);
    let camera = Camera::unplugged(&vm, Wiring::SPARE[0]);

    assert!(!camera.capture.try_plug());
    dma.plug();
    wait_for("the deferred probe", || camera.capture.driver());
    assert_eq!(camera.capture.video_path(), None);
    camera.sensor.plug();
    wait_for("the video node", || camera.capture.video_path());
    camera.check_works();
}

#[test]
fn sensor_then_capture_device_then_dma_controller() {
    let vm = rig::enter();
    let dma = rig::spare_dma(&vm, 1);
    let camera = Camera::unplugged(&vm, Wiring::SPARE[1]);

    camera.sensor.plug();
    assert!(!camera.capture.try_plug());
    dma.plug();
    wait_for("the video node", || camera.capture.video_path());
    camera.check_works();
}

#[test]
fn sensor_mux_and_capture_device_in_every_order() {
    let vm = rig::enter();
    for order in ORDERS {
        println!("order {order:?}");
        let camera = MuxCamera::plain(&vm);
        let [first, rest @ ..] = camera.parts();
        camera.controller.plug();
        first.plug();

        for step in order {
            assert_eq!(camera.capture.video_path(), None);
            rest[step].plug();
        }
        camera.set_link(Input::Imx219, true).unwrap();
        rig::set_format(&camera.capture.video(), SRGGB8, VGA);
        camera.capture.check_delivers();
    }
}
