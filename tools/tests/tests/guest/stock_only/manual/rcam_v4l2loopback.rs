// SPDX-License-Identifier: GPL-2.0

//! The commands on the page "Coming from v4l2loopback".

use super::{
    footage::*,
    page::Page,
    terminal::{Job, Loaded, Terminal},
};
use crate::{
    common::*,
    feed::rig::{feed_chart, SMALL},
    stock_only::{rcamctl::rig::check_cameras, recording::CONVERTED},
};
use rcam_tests::{
    image::{formats::*, Chart, Frame},
    system::{Camera, Module, Vm},
    v4l2::{Fourcc, Queue, Size, Video},
};

pub const PAGE: Page = Page("rcam-v4l2loopback.rst");

const PRODUCERS: &str = "gphoto2";
const LOADING: &str = "modprobe rcam_v4l2loopback";
const UNLOADING: &str = "modprobe -r";
const READERS: &str = "ffplay";
const ADDING: &str = "rcamctl add";
const REMOVING: &str = "rcamctl remove";
pub const IDLE: &str = "rcamctl idle";

/// The producers but OBS, which needs a display and an add-on: `make test-apps` runs that.
fn producers() -> [String; 3] {
    let [ffmpeg, gst_launch, gphoto2, obs] = PAGE.block(PRODUCERS);
    assert!(obs.starts_with("obs "), "{obs}");
    [ffmpeg, gst_launch, gphoto2]
}

/// Loads the module as the page does, which leaves `feed_encoding` at its default.
fn load<'vm>(vm: &'vm Vm, terminal: &Terminal<'vm>) -> (Loaded<'vm>, Camera<'vm>) {
    let [modprobe] = PAGE.block(LOADING);
    let module = terminal.modprobe(Module::LOOPBACK, &modprobe);
    (module, Camera::numbered(vm, 0))
}

/// Opens the camera once it has taken on the mode of `producer`.
fn open_in_mode(camera: &Camera, producer: &mut Job, mode: (Fourcc, Size)) -> Video {
    producer.wait_until(|| {
        let format = camera.video().format();
        (format.fourcc, format.size) == mode
    });
    camera.video()
}

#[test]
fn each_block_is_run_or_excused() {
    PAGE.check_covered(
        &[
            PRODUCERS, LOADING, UNLOADING, READERS, ADDING, REMOVING, IDLE,
        ],
        &[("options ", "it is a line of a file, and no command")],
    );
}

/// These sizes are the ones at which a guess at the matrix would be BT.709.
#[test]
fn large_unlabelled_footage_from_ffmpeg_arrives_bit_for_bit() {
    let [ffmpeg, ..] = producers();
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    let (_module, camera) = load(&vm, &terminal);

    for (size, clip) in &Footage::get(&terminal).large {
        terminal.rig.file("clip.mp4", clip);
        let mut producer = terminal.start(&ffmpeg);
        let fed = draw(*size, LONG_FRAMES);
        let video = open_in_mode(&camera, &mut producer, (YUV420.fourcc, *size));
        check_plays(producer.captured(video, Queue::next_frame).map(|frame| {
            number_in(&frame).inspect(|&number| {
                assert!(frame.bytes() == fed[number as usize], "changed at {size:?}")
            })
        }));
    }
}

/// Whether a frame in RGB has the seven colour bars of `videotestsrc`. The test picture has eight.
fn has_smpte_bars(frame: &Frame) -> bool {
    let Size { width, height } = frame.format().size;
    let bars = [0b111, 0b011, 0b110, 0b010, 0b101, 0b001, 0b100];
    (0..).zip(bars).all(|(bar, bgr)| {
        let samples = frame.samples((2 * bar + 1) * width / 14, height / 3);
        (0..3).all(|it| samples[it].unwrap().abs_diff(255 * ((bgr >> it) & 1)) <= 6)
    })
}

#[test]
fn gstreamers_test_source_arrives_in_its_colours() {
    let [_, gst_launch, _] = producers();
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    let (_module, camera) = load(&vm, &terminal);

    let mut producer = terminal.start(&gst_launch);
    let mut frames = producer.captured(prepare(&camera, RGB24, QVGA), Queue::next_frame);
    assert!(frames.any(|frame| has_smpte_bars(&frame)));
}

#[test]
fn the_jpeg_frames_of_gphoto2_arrive_bit_for_bit() {
    let [.., gphoto2] = producers();
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    let jpegs = &Footage::get(&terminal).jpegs;
    // ffmpeg reads megabytes before it begins.
    terminal.rig.file("movie.mjpeg", jpegs.concat().repeat(500));
    let (_module, camera) = load(&vm, &terminal);

    let mut producer = terminal.start(&gphoto2);
    let video = open_in_mode(&camera, &mut producer, (MJPG, SIZE));
    let frames = producer.captured(video, Queue::next_compressed);
    check_plays(frames.map(|frame| (0..FRAMES).find(|&it| jpegs[it as usize] == frame)));
}

#[test]
fn ffplay_shows_the_camera_by_either_name() {
    let readers: [_; 2] = PAGE.block(READERS);
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    let (_module, camera) = load(&vm, &terminal);
    let (_feed, chart) = feed_chart(&camera, YUYV, SIZE);

    for ffplay in readers {
        let frame = terminal.start(&ffplay).displayed().next().unwrap();
        chart.check_within(&frame, CONVERTED);
    }
}

#[test]
fn the_module_gives_a_labelled_camera_with_a_timeout_image_until_it_is_unloaded() {
    let ([idle], [unload]) = (PAGE.block(IDLE), PAGE.block(UNLOADING));
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);
    terminal
        .rig
        .file("away.png", &Footage::get(&terminal).still);
    let (_module, camera) = load(&vm, &terminal);
    assert_eq!(video_names(&camera)[1], "Cam");

    terminal.run(&idle);
    still().check_within(&prepare_small(&camera).capture(), CONVERTED);

    terminal.run(&unload);
    assert!(!camera.exists());
}

#[test]
fn rcamctl_adds_lists_and_removes_a_camera_that_follows_its_producer() {
    let ([add], [remove, list]) = (PAGE.block(ADDING), PAGE.block(REMOVING));
    let vm = Vm::enter();
    let terminal = Terminal::new(&vm);

    terminal.run(&add);
    let camera = terminal.rig.camera("Cam");
    let (feed, _) = feed_chart(&camera, YUV420, SMALL);
    let fed = Chart::draw(&feed.format());
    assert!(camera.video().capture().bytes() == fed);

    assert!(terminal.run(&list).contains("\nCam "));
    terminal.run(&remove);
    check_cameras(&[]);
}
