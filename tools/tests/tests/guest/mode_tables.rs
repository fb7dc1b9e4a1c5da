// SPDX-License-Identifier: GPL-2.0

//! Cameras whose modes are a table.

use crate::{common::*, compliance};
use rcam_tests::{
    image::{formats::*, Picture},
    system::{Camera, Item, Vm, IO_MC, MPLANE},
    v4l2::{BusFormat, Fourcc, Interval, Size, Which},
    Errno,
};

/// NV12 and YUYV are made from one bus code, and the order is not the driver's own.
const TABLE: &str = "modes=NV12 320x240 64x48 7.5 60
    MJPG 640x480 30000/1001; yuyv, 64x48, 29.97
    NV12 128x96 15 25";

const SMALL: Size = Size::new(128, 96);
const TINY: Size = Size::new(64, 48);

#[test]
fn a_camera_lists_its_table_in_the_order_given() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[TABLE]);
    let video = camera.video();
    let two = vec![Interval::new(2, 15), Interval::fps(60)];

    assert_eq!(
        listed_modes(&video),
        [
            (NV12.fourcc, QVGA, two.clone()),
            (NV12.fourcc, TINY, two),
            (NV12.fourcc, SMALL, [15, 25].map(Interval::fps).into()),
            (MJPG, VGA, vec![Interval::new(1001, 30000)]),
            (YUYV.fourcc, TINY, vec![Interval::new(100, 2997)]),
        ]
    );
    assert_eq!(
        (video.format().fourcc, video.format().size),
        (NV12.fourcc, QVGA)
    );
}

#[test]
fn each_format_is_granted_in_its_own_sizes_and_rates() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[TABLE]);
    let video = camera.video();

    let mut request = set_format(&video, NV12, SMALL);
    assert_eq!(video.interval(), Ok(Interval::fps(25)));
    assert_eq!(video.set_interval(Interval::fps(5)), Ok(Interval::fps(15)));
    Picture::DEFAULT.check(&video.capture());

    // Only another mode changes the rate.
    set_format(&video, NV12, SMALL);
    assert_eq!(video.interval(), Ok(Interval::fps(15)));

    request.fourcc = YUYV.fourcc;
    assert_eq!(video.try_format(&request).size, TINY);
    assert_eq!(video.set_format(&request).unwrap().size, TINY);
    assert_eq!(video.interval(), Ok(Interval::new(100, 2997)));
    Picture::DEFAULT.check(&video.capture());
}

#[test]
fn a_table_passes_v4l2_compliance() {
    let vm = Vm::enter();
    let camera = Camera::new(
        &vm,
        &["modes=NV12 64x48 128x96 60; YUYV 64x48 50 7.5; MJPG 64x48 60"],
    );
    compliance::check_node(&vm, &camera.video_path().unwrap());
}

#[test]
fn a_media_centric_camera_has_a_bus_code_for_each_format() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC, "modes=YUYV 128x96 30; NV12 64x48 30"]);
    let (video, variant) = (camera.video(), YUYV.code | (1 << 16));
    assert_eq!(listed(&video.formats(0, variant)), [NV12.fourcc]);

    let request = BusFormat::new(variant, TINY);
    camera.sensor().set_format(Which::Active, request).unwrap();
    set_format(&video, NV12, TINY);
    Picture::DEFAULT.check(&video.capture());
}

#[test]
fn sixteen_formats_of_64_sizes_with_16_rates_come_in_parts() {
    let vm = Vm::enter();
    let item = Item::new(&vm);
    let formats = Vec::from_iter(all().take(16));
    let size = |row: usize, index: u32| Size::new(32 + 4 * index, 32 + 2 * row as u32);
    let rates = |index: u32| (1..=16).map(move |rate| rate + index);

    for (row, format) in formats.iter().enumerate() {
        let lines = (0..64).map(|index| {
            let rates = String::from_iter(rates(index).map(|rate| format!(" {rate}")));
            format!("{:?} {:?}{rates}\n", format.fourcc, size(row, index))
        });
        for part in Vec::from_iter(lines).chunks(32) {
            assert_eq!(item.write("modes", format!("+{}", part.concat())), Ok(()));
        }
    }
    assert_eq!(item.try_read("modes"), Err(Errno::EFBIG));
    item.write("mplane", "1").unwrap();
    item.write("enable", "1").unwrap();

    let video = Camera::of(&vm, &item).video();
    let listed = Vec::from_iter(video.formats(0, 0).iter().map(|it| Fourcc(it.pixelformat)));
    assert_eq!(listed, Vec::from_iter(formats.iter().map(|it| it.fourcc)));
    assert_eq!(video.frame_sizes(listed[15]).len(), 64);
    assert_eq!(
        video.frame_intervals(listed[15], size(15, 63)),
        Vec::from_iter(rates(63).map(Interval::fps))
    );
    set_format(&video, *formats[15], size(15, 63));
    Picture::DEFAULT.check(&video.capture());
}

#[test]
fn a_wrong_table_is_refused_with_its_line_and_changes_nothing() {
    let vm = Vm::enter();
    let item = Item::new(&vm);
    item.write("modes", "YUYV NV12 64x48 7.50 30\nGREY 33x33 60/2")
        .unwrap();
    let shown = "YUYV NV12 64x48 15/2 30\nGREY 33x33 30\n";
    let sizes = String::from_iter((0..65).map(|n| format!(" {}x32", 32 + n)));
    let rates = String::from_iter((1..=17).map(|n| format!(" {n}")));

    for (text, complaint) in [
        (
            "YUYV 64x48 30\n\nYUVY 64x48 30",
            r#"line 3: "YUVY" is no format"#,
        ),
        (
            "YUYV NV21M 64x48 30",
            r#"line 1: "NV21M" is neither a format"#,
        ),
        ("YUYV", r#"line 1: "YUYV" is followed by no size"#),
        ("YUYV 64x48", r#"line 1: "64x48" is followed by no rate"#),
        ("YUYV 64x4B 30", r#"line 1: "64x4B" is no size"#),
        ("YUYV 7682x48 30", r#"line 1: "7682x48" is no size"#),
        (
            "GREY 33x33 30; NV12 64x33 30",
            r#"line 2: "64x33" splits pixels"#,
        ),
        ("YUYV 64x48 30 0", r#"line 1: "0" is no rate"#),
        ("YUYV 64x48 1/0", r#"line 1: "1/0" is no rate"#),
        ("YUYV 64x48 1001", r#"line 1: "1001" is no rate"#),
        ("YUYV 64x48 30 30.0", r#"line 1: "30.0" comes twice"#),
        (
            "+RGB3 64x48 5; GREY 33x33 5",
            r#"line 2: "33x33" comes twice"#,
        ),
        (
            &format!("GREY{sizes} 30"),
            r#"line 1: "96x32" is a format's 65th size"#,
        ),
        (
            &format!("GREY 32x32{rates}"),
            r#"line 1: "17" is a size's 17th rate"#,
        ),
    ] {
        assert_eq!(item.write("modes", text), Err(Errno::EINVAL), "{text}");
        vm.expect_log(&["modes: ", complaint]);
        vm.expect_log(&["modes must be"]);
        assert_eq!(item.read("modes"), shown);
    }
}

#[test]
fn a_table_needs_settings_that_suit_it() {
    let vm = Vm::enter();
    for (modes, attribute, value, complaint) in [
        ("YUYV 64x48 30", "sizes", "64x48", "modes cannot go with"),
        ("YUYV 64x48 30", "any_size", "1", "modes cannot go with"),
        ("NM12 64x48 30", "mplane", "0", "needs mplane"),
        ("MJPG 64x48 30", "contiguous", "1", "cannot have MJPG"),
    ] {
        let item = Item::new(&vm);
        item.write("modes", modes).unwrap();
        item.write(attribute, value).unwrap();
        assert_eq!(item.write("enable", "1"), Err(Errno::EINVAL));
        vm.expect_log(&[complaint]);
    }
    let camera = Camera::new(&vm, &[MPLANE, "modes=NM12 64x48 30"]);
    Picture::DEFAULT.check(&camera.video().capture());
}
