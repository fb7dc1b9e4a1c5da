// SPDX-License-Identifier: GPL-2.0

//! What the feed node says it is, and which number it gets.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    system::{Camera, Part, Vm, FEED},
    uapi::*,
    v4l2::{text, Video},
};
use std::path::PathBuf;

fn number(path: Option<PathBuf>) -> u32 {
    let path = path.unwrap();
    let number = path.to_str().unwrap().strip_prefix("/dev/video");
    number.unwrap().parse().unwrap()
}

/// The numbers of the camera's node and of its feed.
fn numbers(camera: &Camera) -> [u32; 2] {
    [camera.video_path(), camera.feed_path()].map(number)
}

#[test]
fn only_a_camera_that_asks_for_one_has_a_feed() {
    let vm = Vm::enter();
    let (plain, fed) = (Camera::new(&vm, &[]), Camera::new(&vm, &[FEED]));

    assert_eq!((plain.driver(Part::Feed), plain.feed_path()), (None, None));
    assert_eq!(fed.driver(Part::Feed).as_deref(), Some("rcam-sim-feed"));
    drop(fed);
    assert!(!Camera::numbered(&vm, 1).exists());
}

#[test]
fn querycap_names_a_single_planar_output_in_every_mode() {
    let vm = Vm::enter();
    let expected =
        V4L2_CAP_VIDEO_OUTPUT | V4L2_CAP_STREAMING | V4L2_CAP_READWRITE | V4L2_CAP_EXT_PIX_FORMAT;

    for settings in MODES {
        let camera = Camera::new(&vm, &[settings, &[FEED, "card=Door"]].concat());
        let answer = camera.feed().capability().unwrap();
        assert_eq!(answer.device_caps, expected, "{settings:?}");
        assert_eq!(answer.capabilities, expected | V4L2_CAP_DEVICE_CAPS);
        assert_eq!(text(&answer.driver), "rcam");
        assert_eq!(text(&answer.card), "Feed for rcam.00");
    }
}

/// It opens the first node whose `bus_info` starts with the camera's, whatever that node can do.
#[test]
fn firefox_cannot_take_a_feed_for_its_camera() {
    let vm = Vm::enter();
    let cameras = [(); 3].map(|()| fed_camera(&vm, &[]));
    let bus_info = |node: Video| text(&node.capability().unwrap().bus_info);

    let nodes = cameras.iter().flat_map(|c| [c.video(), c.feed()]);
    let names: Vec<_> = nodes.map(bus_info).collect();
    for name in &names {
        let matches = names.iter().filter(|other| other.starts_with(name));
        assert_eq!(matches.count(), 1, "{name} among {names:?}");
    }
    assert_eq!(cameras.each_ref().map(numbers), [[0, 1], [2, 3], [4, 5]]);
}

#[test]
fn with_auto_the_feed_gets_the_first_free_number_after_the_cameras() {
    let vm = Vm::enter();
    let _taken = Camera::new(&vm, &["node=41"]);

    assert_eq!(numbers(&fed_camera(&vm, &["node=20"])), [20, 21]);
    assert_eq!(numbers(&fed_camera(&vm, &["node=40"])), [40, 42]);
}

#[test]
fn feed_node_picks_the_number_or_the_next_free_one() {
    let vm = Vm::enter();

    let cameras = [(); 2].map(|()| fed_camera(&vm, &["feed_node=50"]));
    assert_eq!(cameras.each_ref().map(numbers), [[0, 50], [1, 51]]);
}
