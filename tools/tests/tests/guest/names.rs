// SPDX-License-Identifier: GPL-2.0

//! The names under `/dev/rcam`, which the guest has as an installed rcam does.

use rcam_tests::system::{wait_for, Camera, Module, Vm, FEED, METADATA};
use std::fs;

#[test]
fn each_node_has_its_name_while_it_exists() {
    let vm = Vm::enter();
    let simulator = Module::simulator(&vm, &[FEED, METADATA]);
    let camera = Camera::numbered(&vm, 0);

    for (name, node) in [
        ("/dev/rcam/rcam.00", camera.video_path()),
        ("/dev/rcam/rcam.00-meta", camera.metadata_path()),
        ("/dev/rcam/rcam-sim-feed.00", camera.feed_path()),
        ("/dev/rcam/rcam-sim-sensor.00", camera.sensor_path()),
    ] {
        assert_eq!(Some(wait_for(name, || fs::canonicalize(name).ok())), node);
    }

    drop(simulator);
    wait_for("the names to go", || {
        (fs::read_dir("/dev/rcam").unwrap().count() == 0).then_some(())
    });
}
