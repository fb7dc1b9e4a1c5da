// SPDX-License-Identifier: GPL-2.0

//! The commands on the page "rcamctl".

use super::{footage::*, page::Page, rcam_v4l2loopback, terminal::Terminal};
use crate::{
    common::*,
    feed::rig::{feed_chart, SMALL},
    stock_only::{rcamctl::rig::check_cameras, recording::CONVERTED},
};
use rcam_tests::{
    image::{formats::YUYV, Picture},
    system::{Camera, Vm},
    v4l2::{Interval, Queue, Size},
};
use std::fs;

const PAGE: Page = Page("rcamctl.rst");

const OVERVIEW: &str = "sudo rcamctl add desk";
const IDLE_BY_NODE: &str = "rcamctl idle /dev/video10";
const REPORT: &str = "v4l2-ctl -d /dev/video0 --info";
const AT_BOOT: &str = "rcamctl show desk";
const SHARING: &str = "sudo rcamctl add side --share desk --size";
const RECORDING: &str = "sudo rcamctl run --play clip.mp4 -- \\";

/// The options for a camera that is unlike the one which rcamctl makes by default.
const UNUSUAL: &str = "--card Unusual --format YUYV --size 352x288,320x240 --rate 24,7.5";

/// Checks that `camera` is like one with the options [`UNUSUAL`], and delivers the test picture.
#[track_caller]
fn check_unusual(camera: &Camera) {
    let rates = vec![Interval::fps(24), Interval::new(2, 15)];
    let modes = [Size::new(352, 288), QVGA].map(|size| (YUYV.fourcc, size, rates.clone()));
    assert_eq!(video_names(camera)[1], "Unusual");
    assert_eq!(listed_modes(&camera.video()), modes);
    Picture::DEFAULT.check(&camera.video().capture());
}

#[test]
fn each_block_is_run_or_excused() {
    PAGE.check_covered(
        &[OVERVIEW, IDLE_BY_NODE, REPORT, AT_BOOT, SHARING, RECORDING],
        &[("version = 1", "it is a profile in TOML, and no command")],
    );
}

#[test]
fn the_overview_works_from_top_to_bottom_with_the_report_that_the_page_asks_for() {
    let [add, copy, play, idle, share, run] = PAGE.block(OVERVIEW);
    let [report] = PAGE.block(REPORT);
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    let (rig, footage) = (&terminal.rig, Footage::get(&terminal));
    rig.file("clip.mp4", &footage.short);
    rig.file("away.png", &footage.still);
    rig.add("original", UNUSUAL);
    rig.file("report.txt", terminal.run(&report));

    terminal.run(&add);
    let desk = rig.camera("desk");
    Picture::DEFAULT.check(&prepare_small(&desk).capture());

    terminal.run(&copy);
    check_unusual(&rig.camera("theirs"));

    let mut player = terminal.start(&play);
    let frames = player.captured(prepare_small(&desk), Queue::next_frame);
    check_plays(frames.map(|it| checked_number_in(&it)));
    drop(player);

    terminal.run(&idle);
    terminal.run(&share);
    for camera in [desk, rig.camera("side")] {
        still().check_within(&prepare_small(&camera).capture(), CONVERTED);
    }

    terminal.run(&run);
    check_whole_clip(&terminal, "captured");
    check_cameras(&["desk", "original", "side", "theirs"]);
}

/// That page's test runs the command, which takes too long to do twice.
#[test]
fn the_idle_picture_of_a_loopback_camera_is_set_as_on_the_page_for_v4l2loopback() {
    let there = rcam_v4l2loopback::PAGE.block(rcam_v4l2loopback::IDLE);
    assert_eq!(PAGE.block::<1>(IDLE_BY_NODE), there);
}

#[test]
fn a_saved_camera_returns_at_boot() {
    let [save] = PAGE.block(AT_BOOT);
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    // An installation has this directory.
    fs::create_dir_all("/etc/rcam/cameras.d").unwrap();
    terminal.rig.add("desk", UNUSUAL);

    terminal.run(&save);
    terminal.run("rcamctl remove desk; rcamctl load; rm -r /etc/rcam");
    check_unusual(&terminal.rig.camera("desk"));
}

#[test]
fn a_second_camera_shows_the_feed_at_a_size_and_rate_of_its_own() {
    let [share] = PAGE.block(SHARING);
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    let (_feed, chart) = feed_chart(&terminal.rig.add("desk", ""), YUYV, SMALL);

    terminal.run(&share);
    let side = terminal.rig.camera("side").video();
    assert_eq!(side.format().size, Size::new(640, 360));
    assert_eq!(side.interval(), Ok(Interval::fps(15)));
    chart.check(&side.capture());
}

/// ffmpeg drops a frame whose timestamp is too close to the last one's.
#[test]
fn ffmpeg_records_each_frame_of_the_clip_once_and_in_order() {
    let [record] = PAGE.block(RECORDING);
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    terminal
        .rig
        .file("clip.mp4", &Footage::get(&terminal).short);

    terminal.run(&record);
    check_decodes_to_whole_clip(&terminal, "out.mkv");
}
