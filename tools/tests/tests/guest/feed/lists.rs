// SPDX-License-Identifier: GPL-2.0

//! The sizes, rates and formats of a camera that has a feed, or lists of its own.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    image::{formats::*, Picture},
    system::{Camera, Vm, FEED, IO_MC},
    uapi::*,
    v4l2::{Format, Fourcc, FrameSizes, Interval, Size, Video},
};

/// The discrete sizes of a format, sorted.
fn sizes(video: &Video, fourcc: Fourcc) -> Vec<(u32, u32)> {
    sorted(video.frame_sizes(fourcc).iter().map(|entry| match entry {
        FrameSizes::Discrete(size) => (size.width, size.height),
        range => panic!("{range:?}"),
    }))
}

/// The formats in the driver's order.
fn in_order(video: &Video, index_flags: u32) -> Vec<Fourcc> {
    let list = video.formats(index_flags, 0);
    list.iter().map(|entry| Fourcc(entry.pixelformat)).collect()
}

#[test]
fn a_feed_adds_the_usual_sizes_and_rates_of_producers() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED]);
    let video = camera.video();
    assert_eq!(video.format().size, VGA);
    assert_eq!(video.interval(), Ok(DEFAULT_INTERVAL));
    assert_eq!(listed(&video.formats(0, 0)), fourccs(SINGLE_PLANAR, &[]));

    let added = [
        (352, 288),
        (720, 480),
        (720, 576),
        (854, 480),
        (960, 540),
        (1280, 960),
    ];
    let always = SIZES.map(|size| (size.width, size.height));
    let expected = sorted(always.into_iter().chain(added));
    assert_eq!(sizes(&video, YUV420.fourcc), expected);

    let rates = [120, 60, 50, 30, 25, 24, 20, 15, 10, 5].map(Interval::fps);
    for size in added.map(|(width, height)| Size::new(width, height)) {
        set_format(&video, YUV420, size);
        assert_eq!(video.frame_intervals(YUV420.fourcc, size), rates);
    }
    for rate in rates {
        assert_eq!(video.set_interval(rate), Ok(rate));
    }
}

/// Four pixels of packed Bayer share their bytes, and 854 is no multiple of four.
#[test]
fn every_listed_size_of_every_format_is_granted() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[FEED]);
    let video = camera.video();

    for &format in SINGLE_PLANAR {
        for (width, height) in sizes(&video, format.fourcc) {
            set_format(&video, format, Size::new(width, height));
        }
    }
}

#[test]
fn sizes_replaces_the_list_and_max_size_still_applies() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &["sizes=200x100 1000x500 96x64", "max_size=640x480"]);
    let video = camera.video();
    let expected = [(96, 64), (200, 100)];

    assert_eq!(sizes(&video, YUYV.fourcc), expected);
    let first = video.capture();
    let size = first.format().size;
    assert!(expected.contains(&(size.width, size.height)), "{size:?}");
    Picture::DEFAULT.check(&first);
    let largest = video.try_format(&Format::new(YUYV.fourcc, LARGEST));
    assert_eq!(largest.size, Size::new(200, 100));
}

#[test]
fn formats_limits_the_camera_and_keeps_the_drivers_order() {
    let vm = Vm::enter();
    let named = [SRGGB8, BGR24, YVU420].map(|format| format.fourcc);
    let mut expected = in_order(&Camera::new(&vm, &[]).video(), 0);
    expected.retain(|fourcc| named.contains(fourcc));

    let camera = Camera::new(&vm, &["formats=RGGB BGR3 YV12", "sizes=128x96"]);
    let video = camera.video();
    assert_eq!(in_order(&video, 0), expected);
    assert!(named.contains(&video.format().fourcc));
    Picture::DEFAULT.check(&video.capture());

    // These share a bus code with one that is named.
    for format in [YUYV, NV12, RGB24] {
        let granted = video.try_format(&Format::new(format.fourcc, SMALL));
        assert!(named.contains(&granted.fourcc), "{granted:?}");
        assert_eq!(video.frame_sizes(format.fourcc), []);
    }
}

/// NV12 is made from the bus code of YUYV, which the sensor lists before that of UYVY.
#[test]
fn a_camera_starts_in_the_first_bus_code_that_its_formats_need() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &["formats=UYVY NV12"]);

    assert_eq!(camera.video().format().fourcc, NV12.fourcc);
}

#[test]
fn a_format_that_suits_none_of_the_sizes_is_left_out() {
    let vm = Vm::enter();
    let settings = ["sizes=161x121 162x121", "formats=YUYV NV12 GREY RGGB"];
    let camera = Camera::new(&vm, &settings);
    let video = camera.video();

    assert_eq!(listed(&video.formats(0, 0)), fourccs(&[YUYV, GREY], &[]));
    assert_eq!(sizes(&video, YUYV.fourcc), [(162, 121)]);
    assert_eq!(sizes(&video, GREY.fourcc), [(161, 121), (162, 121)]);
    Picture::DEFAULT.check(&video.capture());
    Picture::DEFAULT.check(&prepare(&camera, GREY, ODD).capture());
}

#[test]
fn the_camera_of_the_ci_recipe_needs_no_negotiation() {
    let vm = Vm::enter();
    let recipe = [FEED, "sizes=1280x720", "formats=YU12"];
    let camera = Camera::new(&vm, &[&recipe, EXACT].concat());
    let feed = camera.feed();
    let bytes = noise(1, frame_len(&set_format(&feed, YUV420, HD)));
    write(&feed, &bytes);

    assert!(camera.video().capture().bytes() == bytes);
}

#[test]
fn mjpg_comes_directly_before_jpeg() {
    let vm = Vm::enter();

    for (settings, flags) in [
        (&[][..], V4L2_FMTDESC_FLAG_ENUM_ALL),
        (&[IO_MC], 0),
        (&["formats=JPEG MJPG YUYV"], 0),
    ] {
        let list = in_order(&Camera::new(&vm, settings).video(), flags);
        assert!(list.windows(2).any(|pair| pair == [MJPG, JPEG]), "{list:?}");
    }
}
