// SPDX-License-Identifier: GPL-2.0

//! `rcamctl play`.

use super::rig::*;
use crate::{common::*, feed::rig::*, stock_only::recording::CONVERTED};
use nix::poll::PollFlags;
use rcam_tests::{
    image::{formats::RGB24, Chart},
    system::{Task, Vm},
    v4l2::{Format, Queue},
};
use std::{process::Command, time::Duration};

/// The length of a frame of the size [`TINY`] in YU12.
pub const FRAME_LEN: usize = (TINY.width * TINY.height * 3 / 2) as usize;

/// The options for a camera that delivers the frames of a [`clip`], and nothing else.
const EXACT: &str = "--lossless --hold forever --format YU12 --size 64x48";

/// How long ffprobe and ffmpeg may take to start, on an emulated processor of a busy host.
const START_UP: Duration = Duration::from_secs(300);

/// A YUV4MPEG file of `count` frames of numbered noise.
pub fn clip(count: u32) -> Vec<u8> {
    let frames = (0..count).flat_map(|it| [b"FRAME\n".into(), noise(it, FRAME_LEN)].concat());
    let header = b"YUV4MPEG2 W64 H48 F25:1 C420jpeg\n".iter().copied();
    header.chain(frames).collect()
}

fn next_numbers<const N: usize>(queue: &Queue) -> [Option<u32>; N] {
    [(); N].map(|()| number_of(queue.next_frame().bytes()))
}

#[test]
fn a_video_arrives_bit_for_bit_whatever_its_file_is_called() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let camera = rig.add("cam", EXACT);
    let path = rig.file("concat:a b|$(c)%d.y4m", clip(3));

    rig.rcamctl("play cam").arg(path).run();
    let queue = camera.video().stream(MIN_BUFFERS);
    assert_eq!(next_numbers(&queue), [0, 1, 2].map(Some));

    // The clip has left no further frame.
    let feed = camera.feed();
    write(&feed, &noise(9, FRAME_LEN));
    assert_eq!(next_numbers(&queue), [Some(9)]);
}

#[test]
fn a_loop_goes_on_until_the_camera_is_removed() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let camera = rig.add("cam", EXACT);
    let mut play = Command::new("rcamctl");
    play.args(["play", "cam", "--loop", &rig.file("clip.y4m", clip(20))]);
    let play = Task::spawn(move || play.output().unwrap());

    let video = camera.video();
    let queue = video.stream(MIN_BUFFERS);
    for number in (0..20).chain(0..2) {
        video.poll(PollFlags::POLLIN, START_UP);
        assert_eq!(next_numbers(&queue), [Some(number)]);
    }

    rig.rcamctl("remove cam").run();
    let output = play.finish();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("has been removed"));
}

#[test]
fn a_still_of_16_bits_and_an_odd_size_is_shown() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let camera = rig.add("cam", "--hold forever --format RGB3 --size 128x96");
    let format = Format::new(RGB24.fourcc, ODD);
    let mut still = format!("P6 {} {} 65535\n", ODD.width, ODD.height).into_bytes();
    still.extend(Chart::draw(&format).into_iter().flat_map(|byte| [byte; 2]));

    rig.rcamctl("play cam")
        .arg(rig.file("100%d.ppm", still))
        .run();
    Chart::fed_in(&format).check_within(&camera.video().capture(), CONVERTED);
}

#[test]
fn what_cannot_be_played_is_explained() {
    let vm = Vm::enter();
    let rig = Rig::new(&vm);
    let camera = rig.add("cam", EXACT);
    let play = |name, contents| format!("play cam {}", rig.file(name, contents));

    rig.refuse("play cam /no/such", "check the path");
    rig.refuse(&play("text.mp4", Vec::from("text")), "ffmpeg cannot decode");
    let feed = open_feed(&camera);
    write(&feed, &numbered(0));
    rig.refuse(&play("clip.y4m", clip(1)), "another program is feeding");
}
