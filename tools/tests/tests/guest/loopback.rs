// SPDX-License-Identifier: GPL-2.0

//! `rcam_v4l2loopback`, which takes the parameters of v4l2loopback.

use crate::{
    common::*,
    feed::{compliance::check_node, rig::*},
};
use rcam_tests::{
    image::formats::YUV420,
    system::{Camera, Module, Program, Vm},
    uapi::*,
    v4l2::{text, Format, Size},
    Errno,
};
use std::{fs, path::PathBuf};

fn load<'vm>(vm: &'vm Vm, parameters: &[&str]) -> Module<'vm> {
    Module::load(vm, Module::LOOPBACK, parameters).unwrap()
}

fn node(number: u8) -> Option<PathBuf> {
    Some(format!("/dev/video{number}").into())
}

#[test]
fn by_itself_it_makes_one_camera_that_follows_its_producer() {
    let vm = Vm::enter();
    Module::unload_stack(&vm);
    let _module = load(&vm, &[]);
    let camera = Camera::numbered(&vm, 0);
    assert!(!Module::is_loaded(Module::SIMULATOR) && !Camera::numbered(&vm, 1).exists());

    // pyvirtualcam looks for this name.
    assert_eq!(
        text(&camera.feed().capability().unwrap().driver),
        "v4l2 loopback"
    );
    assert_eq!(video_names(&camera)[1], "Dummy video device (0x0000)");

    let size = Size::new(170, 96);
    let (_feed, chart) = feed_chart(&camera, YUV420, size);
    let frame = camera.video().capture();
    assert_eq!(
        (frame.format().fourcc, frame.format().size),
        (YUV420.fourcc, size)
    );
    chart.check(&frame);
}

#[test]
fn unlabelled_footage_of_any_size_passes_bit_for_bit_unless_feed_encoding_is_set() {
    let vm = Vm::enter();

    for (parameters, passes) in [(&[][..], true), (&["feed_encoding=auto"], false)] {
        let _module = load(&vm, parameters);
        let camera = Camera::numbered(&vm, 0);
        for size in [HD, Size::new(1024, 680)] {
            let feed = camera.feed();
            let frame = noise(1, frame_len(&set_format(&feed, YUV420, size)));
            write(&feed, &frame);
            assert_eq!(camera.video().capture().bytes() == frame, passes);
        }
    }
}

#[test]
fn the_numbers_are_the_feeds_and_the_labels_the_cameras() {
    let vm = Vm::enter();
    let _module = load(
        &vm,
        &[
            "devices=3 video_nr=21,20 exclusive_caps=1,1,0 max_buffers=2 max_openers=10",
            r#"card_label="OBS Camera,Kamera für den Raum 1234567890ää""#,
            "max_width=1920 max_height=1080",
        ],
    );
    let cameras = [0, 1, 2].map(|number| Camera::numbered(&vm, number));

    assert_eq!(
        [cameras[0].feed_path(), cameras[1].feed_path()],
        [node(21), node(20)]
    );
    assert_eq!(
        cameras
            .each_ref()
            .map(|camera| video_names(camera)[1].clone()),
        [
            "OBS Camera",
            "Kamera für den Raum 1234567890",
            "Dummy video device (0x0002)"
        ]
    );
    for camera in &cameras {
        let (feed, video) = (camera.feed(), camera.video());
        assert!(feed.has(V4L2_CAP_VIDEO_OUTPUT) && !feed.has(V4L2_CAP_VIDEO_CAPTURE));
        assert!(video.has(V4L2_CAP_VIDEO_CAPTURE) && !video.has(V4L2_CAP_VIDEO_OUTPUT));
        assert_eq!(
            feed.try_format(&Format::new(YUV420.fourcc, UHD)).size,
            FULL_HD
        );
    }
}

#[test]
fn a_bad_parameter_is_named_and_leaves_no_camera() {
    let vm = Vm::enter();

    for parameter in [
        "devices=65",
        "video_nr=1,x",
        "video_nr=256",
        "exclusive_caps=2",
        "feed_encoding=709",
    ] {
        let complaint = Module::load(&vm, Module::LOOPBACK, &[parameter]).err();
        assert!(complaint.is_some_and(|text| text.contains(Errno::EINVAL.desc())));
        vm.expect_log(&[parameter.split_once('=').unwrap().0, "must be"]);
        assert!(!Camera::numbered(&vm, 0).exists());
    }
}

#[test]
fn it_claims_nothing_of_the_real_module_and_lives_beside_the_simulator() {
    let vm = Vm::enter();
    let _module = load(&vm, &[]);

    let aliases = Program::new(&vm, "modinfo")
        .words("-F alias")
        .arg(Module::LOOPBACK)
        .run();
    assert_eq!(aliases, "");
    assert!(!Module::is_loaded("v4l2loopback"));
    assert!(!fs::read_to_string("/proc/misc")
        .unwrap()
        .contains("v4l2loopback"));

    check_works(&Camera::new(&vm, &[]));
    check_works(&Camera::numbered(&vm, 0));
}

#[test]
fn both_nodes_are_compliant() {
    let vm = Vm::enter();
    let _module = load(&vm, &[]);
    let camera = Camera::numbered(&vm, 0);

    check_node(&vm, camera.video_path());
    check_node(&vm, camera.feed_path());
    let _feed = feed_chart(&camera, YUV420, SMALL);
    check_node(&vm, camera.video_path());
}
