// SPDX-License-Identifier: GPL-2.0

//! Cameras that share a feed.

use super::rig::*;
use crate::{common::*, feed::rig::*};
use rcam_tests::{
    image::formats::{NV12, RGB24},
    system::{Module, Vm},
};

#[test]
fn a_second_camera_shows_the_feed_in_a_mode_of_its_own() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let owner = rig.add("desk", "--hold forever --format RGB3 --size 128x96");
    let add = "add side --share desk --hold forever --format NV12 --size 320x240";
    let printed = rig.rcamctl(add).run();
    let side = rig.camera("side");
    let [video, feed] =
        [side.video_path(), owner.feed_path()].map(|path| path.unwrap().display().to_string());
    assert_eq!(printed, format!("{video}\n{feed}\n"));

    let (image, chart) = rig.chart("still.ppm", SMALL);
    rig.rcamctl("play side").arg(image).run();
    rig.rcamctl("reset side").run();
    for (camera, format) in [(&owner, RGB24), (&side, NV12)] {
        let frame = camera.video().capture();
        assert_eq!(frame.format().fourcc, format.fourcc);
        chart.check(&frame);
    }

    let table = rig.rcamctl("list").run();
    let row = Vec::from_iter(table.lines().nth(2).unwrap().split_whitespace());
    assert_eq!(row[..3], ["side", &video, &feed]);
    assert!(rig
        .rcamctl("list --json")
        .run()
        .contains("\"share\": \"desk\""));
    assert!(rig.rcamctl("show side").run().contains("share = \"desk\""));
}

#[test]
fn a_camera_that_gets_the_number_of_a_removed_owner_is_not_taken_for_it() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let feed = rig.add("desk", "").feed_path();
    rig.add("side", "--share desk");
    rig.rcamctl("remove desk").run();
    assert_eq!(rig.add("later", "").feed_path(), feed);

    rig.refuse("idle side --clear", "the feed of \"side\" has gone");
    assert!(rig.rcamctl("show side").run().contains("feed = false"));
}

#[test]
fn what_cannot_be_shared_is_explained() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    rig.add("bare", "--no-feed");
    rig.add("ci", "--lossless");

    rig.refuse("add side --share bare", "\"bare\" has no feed");
    rig.refuse("add side --share ci", "\"ci\" is lossless");
    rig.refuse("add side --share desk", "no camera called \"desk\"");
    check_cameras(&["bare", "ci"]);
}

#[test]
fn load_makes_owners_first_and_sets_their_idle_pictures() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let (_, chart) = rig.chart("away.ppm", SMALL);
    rig.file("a.toml", "version = 1\nnode = 30\nshare = 'b'");
    rig.file("b.toml", "version = 1\nshare = 'c'");
    rig.file("c.toml", "version = 1\nidle = 'away.ppm'");
    rig.file("circle.toml", "version = 1\nshare = 'circle'");

    let load = format!("load {}", rig.scratch.join("").display());
    rig.refuse(&load, "1 of 4");
    check_cameras(&["a", "b", "c"]);
    chart.check(&open("a").capture());
}

#[test]
fn the_feed_of_the_loopback_module_is_shared_and_played_to() {
    let vm = Vm::enter();
    let _module = Module::load(&vm, Module::LOOPBACK, &["video_nr=10"]).unwrap();
    let rig = Rig::new(&vm);
    let side = rig.add("side", "--share /dev/video10 --hold forever");
    let shown = rig.rcamctl("show side").run();
    assert!(shown.contains("share = \"/dev/video10\""));

    let (image, chart) = rig.chart("still.ppm", QVGA);
    rig.rcamctl("play /dev/video10").arg(image).run();
    chart.check(&side.video().capture());
}
