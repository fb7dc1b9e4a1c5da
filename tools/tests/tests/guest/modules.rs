// SPDX-License-Identifier: GPL-2.0

//! Loading and unloading the modules, and the simulator's parameters.

use crate::common::*;
use rcam_tests::{
    image::formats::GREY,
    system::{Camera, Item, Module, Part, Vm, ANY_SIZE, CONTIGUOUS, IO_MC, MPLANE},
    uapi::*,
    v4l2::Queue,
    Errno,
};

const MAX_CAMERAS: u32 = 64;

#[test]
fn loading_the_simulator_loads_the_rest_and_makes_one_camera_each_time() {
    let vm = Vm::enter();
    let camera = Camera::numbered(&vm, 0);

    for _ in 0..2 {
        Module::unload_stack(&vm);
        assert!(!camera.exists());

        let _simulator = Module::simulator(&vm, &[]);
        assert_eq!(Module::STACK.map(Module::is_loaded), [true; 5]);
        for part in Part::ALL {
            assert_eq!(camera.driver(part).as_deref(), Some(part.driver()));
        }
        check_works(&camera);
        assert!(!Camera::numbered(&vm, 1).exists());
    }
}

#[test]
fn the_capture_driver_loads_nothing_of_the_simulator() {
    let vm = Vm::enter();
    Module::unload_stack(&vm);

    let _driver = Module::load(&vm, "rcam", &[]).unwrap();
    let loaded = Module::STACK
        .into_iter()
        .filter(|name| Module::is_loaded(name));
    assert_eq!(Vec::from_iter(loaded), ["rcam", "rust_media"]);
}

#[test]
fn the_capture_drivers_parameters_apply_to_every_camera() {
    let vm = Vm::enter();
    Module::unload_stack(&vm);

    let _driver = Module::load(&vm, "rcam", &["media_centric=1", "multi_planar=1"]).unwrap();
    let _simulator = Module::simulator(&vm, &[]);
    let camera = Camera::numbered(&vm, 0);
    let video = camera.video();
    assert!(video.has(V4L2_CAP_IO_MC) && video.has(V4L2_CAP_VIDEO_CAPTURE_MPLANE));
    check_works(&camera);
}

#[test]
fn the_modes_combine() {
    let vm = Vm::enter();
    let _simulator = Module::simulator(&vm, &[IO_MC, MPLANE, CONTIGUOUS, ANY_SIZE]);
    let camera = Camera::numbered(&vm, 0);
    let video = camera.video();

    assert!(video.has(V4L2_CAP_IO_MC) && video.has(V4L2_CAP_VIDEO_CAPTURE_MPLANE));
    assert_eq!(Queue::userptr(&video, 2).err(), Some(Errno::EINVAL));
    assert_eq!(
        camera.sensor().frame_sizes(GREY.code),
        [(SMALLEST, LARGEST)]
    );
    check_works(&camera);
}

#[test]
fn there_can_be_64_cameras_and_no_more() {
    let vm = Vm::enter();
    let _simulator = Module::simulator(&vm, &["cameras=64", ANY_SIZE]);

    for number in 0..MAX_CAMERAS {
        let camera = Camera::numbered(&vm, number);
        // Two digits keep each from being the start of another, which would confuse Firefox.
        assert_eq!(
            video_names(&camera)[2],
            format!("platform:rcam.{number:02}")
        );
        assert_eq!(prepare(&camera, GREY, SMALLEST).capture().strip(), 0);
    }

    let one_more = Item::new(&vm);
    assert_eq!(one_more.write("enable", "1"), Err(Errno::ENOSPC));
    assert_eq!(one_more.read("enable"), "0\n");
    vm.expect_log(&["rcam_sim", "64"]);
}

#[test]
fn asking_for_65_cameras_fails_and_leaves_none() {
    let vm = Vm::enter();

    let complaint = Module::load(&vm, Module::SIMULATOR, &["cameras=65"]).err();
    assert!(complaint.is_some_and(|text| text.contains(Errno::EINVAL.desc())));
    vm.expect_log(&["cameras", "64"]);
    assert!(!Module::is_loaded(Module::SIMULATOR));
    assert!(!Camera::numbered(&vm, 0).exists());
}

#[test]
fn the_simulator_stays_while_configfs_has_a_directory_of_its() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    assert_eq!(Module::unload(&vm, Module::SIMULATOR), Err(Errno::EAGAIN));
    check_works(&camera);
}

#[test]
fn the_capture_driver_stays_while_a_file_is_open() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();
    drop(camera);

    // The simulator may go or stay: what matters is the code that closing the file will run.
    let _ = Module::unload(&vm, Module::SIMULATOR);
    assert_eq!(Module::unload(&vm, "rcam"), Err(Errno::EAGAIN));

    drop(video);
    Module::unload_stack(&vm);
}
