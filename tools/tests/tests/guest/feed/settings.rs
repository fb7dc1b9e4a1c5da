// SPDX-License-Identifier: GPL-2.0

//! The attributes and module parameters of the feed, and the values of `sizes` and `formats`.
//! Their defaults are among those in `configfs`.

use super::rig::*;
use rcam_tests::{
    system::{Camera, Item, Module, Vm, ANY_SIZE, CONTIGUOUS, FEED, LOSSLESS},
    Errno,
};
use std::time::Duration;

/// A list of so many different sizes.
fn sizes(count: u32) -> String {
    let sizes: Vec<_> = (0..count).map(|i| format!("{}x32", 32 + i)).collect();
    sizes.join(" ")
}

#[test]
fn values_are_taken_as_people_type_them() {
    let vm = Vm::enter();
    let item = Item::new(&vm);

    for (attribute, value, expected) in [
        ("feed", " Yes\n", "1"),
        ("lossless", "ON", "1"),
        ("hold_ms", "0\n", "0"),
        ("hold_ms", " 86400000 ", "86400000"),
        ("hold_ms", "Forever\n", "forever"),
        ("feed_node", "255\n", "255"),
        ("feed_node", "AUTO", "auto"),
        ("sizes", "32x32,7680X4320\n", "32x32 7680x4320"),
        (
            "sizes",
            " 33x35 ,\t640x480\n800x600",
            "33x35 640x480 800x600",
        ),
        ("sizes", &sizes(16), &sizes(16)),
        ("sizes", "Default\n", "default"),
        ("formats", "yu12\n", "YU12"),
        ("formats", "YUYV, Y16  mjpg\n", "YUYV Y16 MJPG"),
        ("formats", "DEFAULT", "default"),
    ] {
        assert_eq!(item.write(attribute, value), Ok(()), "{value:?}");
        assert_eq!(item.read(attribute), format!("{expected}\n"));
    }
}

#[test]
fn a_bad_value_changes_nothing_and_the_log_says_what_is_allowed() {
    let vm = Vm::enter();
    let item = Item::new(&vm);

    for (attribute, allowed, values) in [
        ("feed", "1", &["2"][..]),
        ("lossless", "1", &["maybe"]),
        (
            "hold_ms",
            "86400000",
            &["86400001", "-2", "1.5", "1s", "\n", "4294967296"],
        ),
        ("feed_encoding", "bt709", &["709", "srgb"]),
        ("feed_from", "rcam.", &["0", "rcam.256", "/dev/video1"]),
        ("feed_max_size", "7680x4320", &["31x32", "7681x4320"]),
        ("feed_node", "255", &["256", "-1", "video1"]),
        (
            "sizes",
            "32x32",
            &["\n", ",", "31x32", "32x31", "7681x32", "32x4321"],
        ),
        ("sizes", "16", &[&sizes(17), "640x480 640", "default 64x48"]),
        (
            "formats",
            "default",
            &["\n", ",", "VP80", "YUYV YUYVV", "ü"],
        ),
    ] {
        let before = item.read(attribute);
        for value in values {
            let result = item.write(attribute, value);
            assert_eq!(result, Err(Errno::EINVAL), "{attribute}={value:?}");
            vm.expect_log(&[attribute, allowed]);
            assert_eq!(item.read(attribute), before);
        }
    }
}

#[test]
fn settings_that_contradict_each_other_make_no_camera_and_the_log_says_why() {
    let vm = Vm::enter();

    for (settings, words) in [
        (&[LOSSLESS][..], &["lossless", "feed"][..]),
        (&[ANY_SIZE, "sizes=640x480"], &["sizes", "any_size"]),
        (&["sizes=1280x720", "max_size=640x480"], &["max_size"]),
        (&["sizes=33x33", "formats=YUYV NV12"], &["formats"]),
        (&["formats=MJPG", CONTIGUOUS], &["JP"]),
        (&["formats=JPEG", "dma_quirk=interleaved-only"], &["JP"]),
    ] {
        let item = Item::new(&vm);
        for setting in settings {
            let (attribute, value) = setting.split_once('=').unwrap();
            item.write(attribute, value).unwrap();
        }
        assert_eq!(
            item.write("enable", "1"),
            Err(Errno::EINVAL),
            "{settings:?}"
        );
        vm.expect_log(words);
        assert_eq!(item.read("enable"), "0\n");
        assert!(!Camera::numbered(&vm, 0).exists());
    }
}

#[test]
fn the_parameters_give_each_camera_a_feed() {
    let vm = Vm::enter();
    let parameters = ["cameras=2", ANY_SIZE, FEED, LOSSLESS, "hold_ms=-1"];
    let _simulator = Module::simulator(&vm, &parameters);

    for number in 0..2 {
        let camera = Camera::numbered(&vm, number);
        let path = format!("/dev/video{}", 2 * number + 1);
        assert_eq!(camera.feed_path(), Some(path.into()));

        let reader = Reader::start(&camera);
        reader.expect_silence(A_WHILE);
        write(&open_feed(&camera), &numbered(number));
        reader.expect(number..number + 1);
        reader.expect_silence(Duration::from_millis(100));
    }
}

#[test]
fn bad_parameters_load_nothing() {
    let vm = Vm::enter();

    for (parameters, word) in [
        (&[LOSSLESS][..], "lossless"),
        (&[FEED, "hold_ms=86400001"], "hold_ms"),
        (&[FEED, "hold_ms=-2"], "hold_ms"),
    ] {
        let complaint = Module::load(&vm, Module::SIMULATOR, parameters).err();
        assert!(complaint.is_some_and(|text| text.contains(Errno::EINVAL.desc())));
        vm.expect_log(&[word]);
        assert!(!Module::is_loaded(Module::SIMULATOR));
    }
}
