// SPDX-License-Identifier: GPL-2.0

//! Streams of real encoders, which pass through a camera and are decoded.

use super::{
    feed_ffmpeg::{add_chart, add_feed, DECOMPRESSED},
    ffmpeg::{ffmpeg, TO_RGB},
    recording::read_rgb_frames,
};
use crate::{
    common::*,
    feed::{mjpeg::set_compressed, rig::*},
};
use rcam_tests::{
    image::Chart,
    system::{Camera, Program, Scratch, Vm},
    v4l2::Size,
};
use std::fs;

/// A size that no camera lists by itself.
const SIZE: Size = Size::new(256, 144);

/// Eight frames, of which the first and the sixth are key frames.
const CLIP: &str = "-vf loop=7:1 -pix_fmt yuv420p -preset ultrafast -g 5 -bf 0";

/// Captures `count` frames in the camera's format, which must decode to the chart.
fn check_decodes(
    vm: &Vm,
    scratch: &Scratch,
    camera: &Camera,
    chart: Chart,
    demuxer: &str,
    count: usize,
) {
    let queue = camera.video().stream(MIN_BUFFERS);
    let stream = Vec::from_iter((0..count).flat_map(|_| queue.next_compressed()));
    fs::write(scratch.join("stream"), stream).unwrap();

    ffmpeg(vm)
        .words(&format!("-y -xerror -err_detect explode -f {demuxer} -i"))
        .arg(scratch.join("stream"))
        .words(TO_RGB)
        .arg(scratch.join("decoded"))
        .run();
    let frames = read_rgb_frames(&scratch.join("decoded"), SIZE);
    assert_eq!(frames.len(), count);
    for frame in frames {
        chart.check_within(&frame, DECOMPRESSED);
    }
}

/// Starts a command that encodes the chart.
fn encoder<'vm>(vm: &'vm Vm, scratch: &Scratch, options: &str) -> (Program<'vm>, Chart) {
    let mut ffmpeg = ffmpeg(vm);
    let chart = add_chart(&mut ffmpeg, scratch, SIZE);
    ffmpeg.words(options);
    (ffmpeg, chart)
}

#[test]
fn x264_reaches_a_reader_who_comes_late() {
    let vm = Vm::enter();
    let (camera, scratch) = (following_camera(&vm, &[FOREVER]), Scratch::new(&vm));

    let (mut ffmpeg, chart) = encoder(&vm, &scratch, CLIP);
    add_feed(&mut ffmpeg, "-c:v libx264", &camera);
    ffmpeg.run();
    assert_eq!(camera.video().format().fourcc, H264);
    check_decodes(&vm, &scratch, &camera, chart, "h264", 3);
}

/// Debian's ffmpeg writes no HEVC to a node, so the test does.
#[test]
fn x265_reaches_one_although_only_its_first_frame_has_the_parameter_sets() {
    let vm = Vm::enter();
    let (camera, scratch) = (following_camera(&vm, &[FOREVER]), Scratch::new(&vm));
    let (mut ffmpeg, chart) = encoder(&vm, &scratch, CLIP);
    ffmpeg.words("-c:v libx265 -x265-params scenecut=0:open-gop=0:info=0 -f hevc");
    ffmpeg.arg(scratch.join("clip")).run();

    let clip = fs::read(scratch.join("clip")).unwrap();
    let mut starts = Vec::from_iter((0..clip.len()).filter(|&i| clip[i..].starts_with(&[0, 0, 1])));
    starts.push(clip.len());
    let units = starts.windows(2).map(|it| &clip[it[0]..it[1]]);
    let (slices, sets): (Vec<_>, Vec<_>) = units.partition(|unit| unit[3] >> 1 < 32);
    assert_eq!(slices.len(), 8);

    let feed = camera.feed();
    set_compressed(&feed, HEVC, SIZE);
    write(&feed, &[&sets[..3], &slices[..1]].concat().concat());
    slices[1..].iter().for_each(|slice| write(&feed, slice));
    check_decodes(&vm, &scratch, &camera, chart, "hevc", 3);
}

#[test]
fn ffmpeg_fails_on_a_camera_that_lacks_the_codec() {
    let vm = Vm::enter();
    let (camera, scratch) = (fed_camera(&vm, &[]), Scratch::new(&vm));

    for (codec, fourcc) in [("libx264", "H264"), ("mjpeg", "MJPG")] {
        let (mut ffmpeg, _) = encoder(&vm, &scratch, "");
        add_feed(&mut ffmpeg, &format!("-c:v {codec}"), &camera);
        assert!(ffmpeg.try_run().is_err());
        vm.expect_log(&[fourcc, "256x144 cannot be shown"]);
    }
    assert_eq!(Reader::start(&camera).next(), Seen::TestPicture);
}
