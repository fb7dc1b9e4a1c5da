// SPDX-License-Identifier: GPL-2.0

//! The parts of a camera may appear in any order.

use crate::rig::{self, Camera, Dma, Input, MuxCamera, Wiring, SRGGB8, VGA};
use rcam_tests::system::wait_for;

const ORDERS: [[usize; 3]; 6] = [
    [0, 1, 2],
    [0, 2, 1],
    [1, 0, 2],
    [1, 2, 0],
    [2, 0, 1],
    [2, 1, 0],
];

#[test]
fn sensor_dma_controller_and_capture_device() {
    let vm = rig::enter();
    for order in ORDERS {
        println!("order {order:?}");
        let dma = Dma::new(&vm);
        let camera = Camera::unplugged(&vm, Wiring::OV7670);
        dma.unplug();

        let steps: [&dyn Fn(); 3] = [&|| camera.sensor.plug(), &|| dma.plug(), &|| {
            // Without its channel this has to wait, and the kernel has to try again.
            camera.capture.try_plug();
        }];
        for step in order {
            assert_eq!(camera.capture.video_path(), None);
            steps[step]();
        }
        wait_for("the video node", || camera.capture.video_path());
        camera.check_works();
    }
}

#[test]
fn sensor_mux_and_capture_device() {
    let vm = rig::enter();
    for order in ORDERS {
        println!("order {order:?}");
        let camera = MuxCamera::plain(&vm);
        let [first, rest @ ..] = camera.parts();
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
