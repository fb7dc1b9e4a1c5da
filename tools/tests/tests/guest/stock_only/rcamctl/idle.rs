// SPDX-License-Identifier: GPL-2.0

//! `rcamctl idle`.

use super::rig::*;
use crate::{common::*, feed::rig::*, stock_only::recording::CONVERTED};
use rcam_tests::{
    image::{
        formats::{RGB24, YUYV},
        Picture,
    },
    system::{Camera, Module, Vm},
};

#[test]
fn the_picture_shows_whenever_no_producer_does() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let camera = rig.add("cam", "--hold forever --format YUYV --size 128x96,64x48");
    let (image, chart) = rig.chart("away.ppm", ODD);
    let set = format!("idle cam {image}");
    let capture = || prepare(&camera, YUYV, SMALL).capture();

    rig.rcamctl(&set).run();
    chart.check(&capture());
    assert!(rig.rcamctl("show cam").run().contains("idle picture"));

    let feed = open_feed(&camera);
    write(&feed, &numbered(1));
    rig.refuse(&set, "another program is feeding \"cam\"; stop that first");
    assert_eq!(Reader::with(&camera, 30, MIN_BUFFERS).next(), Seen::Fed(1));
    drop(feed);
    chart.check(&capture());

    let text = rig.file("text.png", "text");
    rig.rcamctl("idle cam").arg(text).try_run().unwrap_err();
    rig.rcamctl("reset cam").run();
    chart.check(&capture());

    rig.rcamctl("idle cam --clear").run();
    Picture::DEFAULT.check(&capture());
}

#[test]
fn a_lossless_camera_does_not_deliver_it_as_footage() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let (image, _) = rig.chart("away.ppm", SMALL);
    let options = format!("--lossless --hold forever --size 64x48 --idle {image}");
    let camera = rig.add("ci", &options);

    let reader = Reader::with(&camera, 30, MIN_BUFFERS);
    rig.refuse(&format!("idle ci {image}"), "is lossless");
    write(&open_feed(&camera), &numbered(7));
    assert_eq!(reader.next(), Seen::Fed(7));
}

#[test]
fn a_camera_of_the_loopback_module_is_named_by_a_node() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    Module::unload(&vm, Module::SIMULATOR).unwrap();
    let parameters = ["video_nr=10", "max_width=320", "max_height=320"];
    let _module = Module::load(&vm, Module::LOOPBACK, &parameters).unwrap();
    let camera = Camera::numbered(&vm, 0);
    let capture = || prepare(&camera, RGB24, QVGA).capture();

    // The image has to shrink to 320x240, which is the most that this feed takes of it.
    let (image, mut chart) = rig.chart("photo.ppm", VGA);
    rig.rcamctl("idle /dev/video10").arg(image).run();
    assert_eq!(
        camera.video().format().size,
        VGA,
        "the camera follows a still"
    );
    chart.size = QVGA;
    chart.check_within(&capture(), CONVERTED);

    let video = camera.video_path().unwrap();
    rig.rcamctl("idle --clear").arg(video).run();
    Picture::DEFAULT.check(&capture());
    assert!(!Module::is_loaded(Module::SIMULATOR));
    rig.refuse("idle /dev/null --clear", "no node of a simulated camera");
}
