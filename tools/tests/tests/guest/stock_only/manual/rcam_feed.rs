// SPDX-License-Identifier: GPL-2.0

//! The commands on the page "Your own footage as a camera".

use super::{footage::*, page::Page, terminal::Terminal};
use crate::{
    common::*,
    feed::{mjpeg::set_compressed, rig::*},
    stock_only::rcamctl::rig::{check_cameras, CONFIGFS},
};
use rcam_tests::{
    image::formats::*,
    system::{wait_for, Camera, Module, Vm, FEED, WEBCAM},
    v4l2::Queue,
};

const PAGE: Page = Page("rcam-feed.rst");

const FROM_FFMPEG: &str = "modprobe rcam_sim preset=webcam";
const FROM_GSTREAMER: &str = "gst-launch-1.0";
const IN_CI: &str = "rcamctl run";
const AS_MJPEG: &str = "ffplay -input_format mjpeg";
const AS_H264: &str = "ffmpeg -re -i clip.mp4 -c:v libx264";
const SENSOR_DATA: &str = "modprobe rcam_sim feed lossless";
const SHARING: &str = "mkdir second";
const FLUSHING: &str = "v4l2-ctl -d /dev/rcam/";

#[test]
fn each_block_is_run_or_excused() {
    let on_the_host = "tools/check/tests/host/recipe.rs runs it, on the host";
    PAGE.check_covered(
        &[
            FROM_FFMPEG,
            FROM_GSTREAMER,
            IN_CI,
            AS_MJPEG,
            AS_H264,
            SENSOR_DATA,
            SHARING,
            FLUSHING,
        ],
        &[
            ("rcam/tools/vm", on_the_host),
            (":caption: test_camera.py", on_the_host),
            (":caption: requirements.txt", on_the_host),
        ],
    );
}

#[test]
fn ffplay_shows_what_ffmpeg_feeds_to_the_webcam() {
    let [modprobe, ffmpeg, ffplay] = PAGE.block(FROM_FFMPEG);
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    terminal
        .rig
        .file("clip.mp4", &Footage::get(&terminal).short);

    let _module = terminal.modprobe(Module::SIMULATOR, &modprobe);
    let _producer = terminal.start(&ffmpeg);
    let mut ffplay = terminal.start(&ffplay);
    check_plays(ffplay.displayed().map(|it| checked_number_in(&it)));
}

#[test]
fn gstreamer_feeds_the_webcam() {
    let [gst_launch] = PAGE.block(FROM_GSTREAMER);
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    terminal.rig.file("clip.mp4", &Footage::get(&terminal).long);
    let camera = Camera::new(&vm, &[WEBCAM, FEED]);

    let mut producer = terminal.start(&gst_launch);
    let frames = producer.captured(prepare_small(&camera), Queue::next_frame);
    check_plays(frames.map(|it| checked_number_in(&it)));
}

#[test]
fn a_test_in_ci_gets_each_frame_of_the_clip_at_its_size_and_rate() {
    let [run] = PAGE.block(IN_CI);
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    terminal
        .rig
        .file("clip.mp4", &Footage::get(&terminal).short);

    let said = terminal.run(&run);
    assert!(said.contains(&format!("({RATE}/1)")), "{said}");
    check_whole_clip(&terminal, "captured");
    check_cameras(&[]);
}

#[test]
fn ffplay_shows_the_mjpeg_that_ffmpeg_feeds() {
    let [ffmpeg, ffplay] = PAGE.block(AS_MJPEG);
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    terminal.rig.file("clip.mp4", &Footage::get(&terminal).long);
    let _camera = Camera::new(&vm, &[WEBCAM, FEED]);

    let _producer = terminal.start(&ffmpeg);
    let mut ffplay = terminal.start(&ffplay);
    check_plays(ffplay.displayed().map(|it| checked_number_in(&it)));
}

#[test]
fn each_frame_of_h264_passes_through() {
    let [ffmpeg] = PAGE.block(AS_H264);
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    terminal
        .rig
        .file("clip.mp4", &Footage::get(&terminal).short);
    let camera = fed_camera(&vm, &["formats=H264"]);
    let video = camera.video();
    set_compressed(&video, H264, SIZE);
    let queue = video.stream(MAX_BUFFERS);

    terminal.run(&ffmpeg);
    let stream = Vec::from_iter((0..FRAMES).flat_map(|_| queue.next_compressed()));
    terminal.rig.file("captured.h264", stream);
    check_decodes_to_whole_clip(&terminal, "captured.h264");
}

#[test]
fn sensor_data_arrives_bit_for_bit_from_files_of_2_5_and_12_frames() {
    let [modprobe, v4l2_ctl] = PAGE.block(SENSOR_DATA);
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    let _module = terminal.modprobe(Module::SIMULATOR, &modprobe);
    let video = Camera::numbered(&vm, 0).video();
    let len = frame_len(&set_format(&video, SRGGB10, HD));
    let queue = video.stream(MIN_BUFFERS);
    let next = || number_of(queue.next_frame().bytes());

    for numbers in [0..2, 10..15, 20..32] {
        let frames = Vec::from_iter(numbers.clone().map(|number| noise(number, len)));
        terminal.rig.file("frames.raw", frames.concat());

        let producer = terminal.start(&v4l2_ctl);
        // The test picture comes until the producer has begun.
        assert_eq!(wait_for("the file's frames", next), numbers.start);
        for number in numbers.skip(1) {
            assert_eq!(next(), Some(number));
        }
        producer.finish();
    }
    assert_eq!(next(), None, "the test picture returns");
}

#[test]
fn a_second_camera_from_configfs_shows_the_feed_of_the_first() {
    let commands: [_; 3] = PAGE.block(SHARING);
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    let first = terminal.rig.add("first", "");
    let (_feed, chart) = feed_chart(&first, YUYV, SMALL);

    terminal.run(&format!("cd {CONFIGFS}\n{}", commands.join("\n")));
    for camera in [first, terminal.rig.camera("second")] {
        chart.check(&prepare_small(&camera).capture());
    }
}

#[test]
fn a_flush_keeps_unread_frames_from_the_next_reader() {
    let [flush] = PAGE.block(FLUSHING);
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    let camera = fed_camera(&vm, EXACT);

    write(&open_feed(&camera), &numbered(1));
    terminal.run(&flush);
    write(&open_feed(&camera), &numbered(2));
    assert_eq!(Reader::start(&camera).next(), Seen::Fed(2));
}
