// SPDX-License-Identifier: GPL-2.0

//! Making and removing cameras at run time.

use crate::common::*;
use rcam_tests::{
    image::formats::YUYV,
    system::{Camera, Item, Part, Vm, ANY_SIZE},
    uapi::*,
    v4l2::{Format, FrameSizes, Size},
    Errno,
};

const MODE_SWITCHES: [&str; 4] = ["io_mc", "mplane", "contiguous", "any_size"];

/// The attributes that describe a camera, and their defaults.
const DEFAULTS: [(&str, &str); 27] = [
    ("io_mc", "0"),
    ("mplane", "0"),
    ("contiguous", "0"),
    ("any_size", "0"),
    ("subdev_intervals", "0"),
    ("node", "auto"),
    ("card", "rcam simulated camera"),
    ("driver", "rcam"),
    ("max_size", "7680x4320"),
    ("orientation", "external"),
    ("rotation", "0"),
    ("dma_quirk", "none"),
    ("sizes", "default"),
    ("formats", "default"),
    ("feed", "0"),
    ("lossless", "0"),
    ("hold_ms", "1000"),
    ("feed_node", "auto"),
    ("metadata", "0"),
    ("preset", "none"),
    ("modes", "default"),
    ("controls", "default"),
    ("hidden_controls", "default"),
    ("follow_producer", "0"),
    ("feed_encoding", "default"),
    ("feed_from", "none"),
    ("feed_max_size", "7680x4320"),
];

#[track_caller]
fn check_defaults(item: &Item) {
    for (attribute, default) in DEFAULTS {
        assert_eq!(item.read(attribute), format!("{default}\n"), "{attribute}");
    }
}

#[test]
fn a_new_directory_has_the_defaults_and_no_camera() {
    let vm = Vm::enter();
    let item = Item::new(&vm);

    check_defaults(&item);
    assert_eq!(item.read("enable"), "0\n");
    assert_eq!(item.read("device"), "");
    assert_eq!(item.write("device", "rcam.00"), Err(Errno::EACCES));
    assert!(!Camera::numbered(&vm, 0).exists());
}

#[test]
fn enable_makes_and_removes_the_camera_as_often_as_asked() {
    let vm = Vm::enter();
    let item = Item::new(&vm);
    let camera = Camera::numbered(&vm, 0);

    for value in ["1", "1", "0", "0", "1"] {
        assert_eq!(item.write("enable", value), Ok(()));
        assert_eq!(item.read("enable"), format!("{value}\n"));
        if value == "1" {
            assert_eq!(item.read("device"), "rcam.00\n");
            check_works(&camera);
        } else {
            assert_eq!(item.read("device"), "");
            assert!(!camera.exists());
        }
    }

    drop(item);
    assert!(!camera.exists());
}

#[test]
fn a_camera_takes_the_lowest_free_number() {
    let vm = Vm::enter();
    let [_first, second, _third] = [(); 3].map(|()| Camera::new(&vm, &[]));

    drop(second);
    let next = [(); 2].map(|()| Camera::new(&vm, &[]));
    assert_eq!(
        next.each_ref().map(|c| c.name(Part::Capture)),
        ["rcam.01", "rcam.03"]
    );
}

#[test]
fn the_description_is_busy_while_the_camera_exists() {
    let vm = Vm::enter();
    let item = Item::new(&vm);

    for (enable, expected) in [("1", Err(Errno::EBUSY)), ("0", Ok(()))] {
        item.write("enable", enable).unwrap();
        for (attribute, default) in DEFAULTS {
            assert_eq!(item.write(attribute, default), expected, "{attribute}");
        }
    }
}

#[test]
fn booleans_are_taken_as_people_type_them() {
    let vm = Vm::enter();
    let item = Item::new(&vm);

    for attribute in MODE_SWITCHES.into_iter().chain(["enable"]) {
        for (on, off) in [
            ("1\n", "0\n"),
            ("y", "N"),
            ("Yes", "no"),
            ("true\n", "FALSE"),
            (" \tON \n", " oFf "),
        ] {
            for (value, expected) in [(on, "1\n"), (off, "0\n")] {
                assert_eq!(item.write(attribute, value), Ok(()), "{value:?}");
                assert_eq!(item.read(attribute), expected, "{value:?}");
            }
        }
    }
}

#[test]
fn other_values_are_taken_as_people_type_them() {
    let vm = Vm::enter();
    let item = Item::new(&vm);

    for (attribute, value, expected) in [
        ("node", "255\n", "255\n"),
        ("node", " 0 ", "0\n"),
        ("node", "Auto\n", "auto\n"),
        ("card", "Front door\n", "Front door\n"),
        ("driver", "v4l2 loopback\n", "v4l2 loopback\n"),
        ("max_size", "320x240\n", "320x240\n"),
        ("max_size", " 1920X1080", "1920x1080\n"),
        ("orientation", "FRONT\n", "front\n"),
        ("rotation", "270\n", "270\n"),
        ("card", "Haustür\r\n", "Haustür\n"),
        ("max_size", "640 × 480", "640x480\n"),
        ("dma_quirk", "No-Result\n", "no-result\n"),
    ] {
        assert_eq!(item.write(attribute, value), Ok(()), "{value:?}");
        assert_eq!(item.read(attribute), expected);
    }
}

#[test]
fn a_bad_value_changes_nothing_and_the_log_says_what_is_allowed() {
    let vm = Vm::enter();
    let item = Item::new(&vm);
    let too_long = |limit: usize| "x".repeat(limit + 1);
    let check = |attribute, allowed, value: &[u8]| {
        let result = item.write(attribute, value);
        assert_eq!(
            result,
            Err(Errno::EINVAL),
            "{attribute}={}",
            value.escape_ascii()
        );
        vm.expect_log(&[attribute, allowed]);
    };

    for (attribute, allowed, values) in [
        ("enable", "1", &["2", "\n"][..]),
        ("io_mc", "1", &["maybe"]),
        ("contiguous", "1", &["-1"]),
        ("any_size", "1", &["o"]),
        ("node", "255", &["256", "-1", "4294967296", "video0"]),
        (
            "card",
            "31",
            &[
                "\n",
                "two\nlines",
                "a\0b",
                "\u{1b}[0m",
                "\u{85}x\u{85}y",
                &too_long(31),
            ],
        ),
        ("driver", "15", &["\n", &too_long(15)]),
        (
            "max_size",
            "7680x4320",
            &["319x240", "320x239", "7681x4320", "7680x4321"],
        ),
        (
            "max_size",
            "320x240",
            &["640", "640x", "640x480x3", "4294967936x480"],
        ),
        ("orientation", "external", &["up", "0"]),
        ("dma_quirk", "one-segment", &["vdma"]),
        ("rotation", "270", &["45", "360", "-90"]),
    ] {
        for value in values {
            check(attribute, allowed, value.as_bytes());
        }
    }
    check("card", "UTF-8", b"caf\xe9");
    // The quotation shows a byte order mark, which an editor would not.
    for (attribute, value) in [("card", "\u{feff}Door"), ("mplane", "\u{feff}1")] {
        check(attribute, "u{feff}", value.as_bytes());
    }

    check_defaults(&item);
    assert_eq!(item.read("enable"), "0\n");
}

#[test]
fn the_names_reach_the_nodes_as_plain_text() {
    let vm = Vm::enter();

    for (driver, card) in [
        ("%s%n%p", "%s%s%s%n %pS {} \\n"),
        // Both are as long as they may be.
        ("fifteen letters", "Kamera für die Haustür, links"),
    ] {
        let item = Item::named(&vm, "%s%n");
        for (attribute, value) in [("driver", driver), ("card", card), ("enable", "1")] {
            item.write(attribute, value).unwrap();
        }
        let camera = Camera::of(&vm, &item);

        assert_eq!(video_names(&camera), [driver, card, "platform:rcam.00"]);
        assert_eq!(media_names(&camera), video_names(&camera));
        assert_eq!(camera.video().ioctl(VIDIOC_LOG_STATUS, ()), Ok(()));
    }
}

#[test]
fn node_picks_the_number_of_the_video_node_or_the_next_free_one() {
    let vm = Vm::enter();

    let cameras = [(); 2].map(|()| Camera::new(&vm, &["node=42"]));
    assert_eq!(cameras[0].video_path(), Some("/dev/video42".into()));
    assert_eq!(cameras[1].video_path(), Some("/dev/video43".into()));
}

#[test]
fn max_size_limits_what_the_sensor_offers() {
    let vm = Vm::enter();
    let largest = |camera: &Camera| {
        let request = Format::new(YUYV.fourcc, LARGEST);
        camera.video().try_format(&request).size
    };

    let discrete = Camera::new(&vm, &["max_size=1000x500"]);
    let sizes = [QVGA, Size::new(640, 360), VGA].map(FrameSizes::Discrete);
    assert_eq!(discrete.video().frame_sizes(YUYV.fourcc), sizes);
    assert_eq!(largest(&discrete), VGA);

    let stepwise = Camera::new(&vm, &["max_size=1001x501", ANY_SIZE]);
    assert_eq!(largest(&stepwise), Size::new(1000, 501));
}

#[test]
fn the_default_format_keeps_to_max_size() {
    let vm = Vm::enter();

    for settings in MODES {
        let camera = Camera::new(&vm, &[settings, &["max_size=320x240"]].concat());
        assert_eq!(camera.video().capture().format().size, QVGA, "{settings:?}");
    }
}

#[test]
fn orientation_and_rotation_show_in_the_controls() {
    let vm = Vm::enter();

    for (settings, orientation, rotation) in [
        (&[][..], V4L2_CAMERA_ORIENTATION_EXTERNAL, 0),
        (
            &["orientation=front", "rotation=90"],
            V4L2_CAMERA_ORIENTATION_FRONT,
            90,
        ),
        (
            &["orientation=back", "rotation=180"],
            V4L2_CAMERA_ORIENTATION_BACK,
            180,
        ),
    ] {
        let camera = Camera::new(&vm, settings);
        let sensor = camera.sensor();
        assert_eq!(
            sensor.control(V4L2_CID_CAMERA_ORIENTATION),
            Ok(orientation as i32)
        );
        assert_eq!(
            sensor.control(V4L2_CID_CAMERA_SENSOR_ROTATION),
            Ok(rotation)
        );
    }
}
