// SPDX-License-Identifier: GPL-2.0

//! ffmpeg, as a decoder that owes nothing to us and as a user of the camera.

use super::recording::{check_recording, read_rgb_frames, Specimen};
use crate::common::*;
use rcam_tests::{
    image::{formats::*, PixelFormat},
    system::{Camera, Program, Scratch, Vm, MPLANE},
};

/// The formats that ffmpeg has a name for.
pub const NAMES: &[(PixelFormat, &str)] = &[
    (YUYV, "yuyv422"),
    (UYVY, "uyvy422"),
    (YVYU, "yvyu422"),
    (NV12, "nv12"),
    (NV21, "nv21"),
    (NV16, "nv16"),
    (NV24, "nv24"),
    (NV42, "nv42"),
    (YUV420, "yuv420p"),
    (YUV422P, "yuv422p"),
    (NV12M, "nv12"),
    (NV21M, "nv21"),
    (YUV420M, "yuv420p"),
    (GREY, "gray"),
    (Y10, "gray10le"),
    (Y12, "gray12le"),
    (Y16, "gray16le"),
    (RGB565, "rgb565le"),
    (RGB565X, "rgb565be"),
    (RGB24, "rgb24"),
    (BGR24, "bgr24"),
    (ABGR32, "bgra"),
    (XBGR32, "bgr0"),
    (BGRA32, "abgr"),
    (BGRX32, "0bgr"),
    (RGBA32, "rgba"),
    (RGBX32, "rgb0"),
    (ARGB32, "argb"),
    (XRGB32, "0rgb"),
    (SBGGR8, "bayer_bggr8"),
    (SGBRG8, "bayer_gbrg8"),
    (SGRBG8, "bayer_grbg8"),
    (SRGGB8, "bayer_rggb8"),
];

pub const TO_RGB: &str = "-fps_mode passthrough -pix_fmt rgb24 -f rawvideo";

/// ffmpeg takes seconds to start under emulation, so each test runs it once, on many inputs.
pub fn ffmpeg(vm: &Vm) -> Program<'_> {
    let mut ffmpeg = Program::new(vm, "ffmpeg");
    ffmpeg.words("-nostdin -loglevel warning -filter_threads 1");
    ffmpeg
}

#[test]
fn it_decodes_each_format_that_it_knows_to_the_picture() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[MPLANE]);
    let scratch = Scratch::new(&vm);
    let decoded = |index| scratch.join(format!("{index}.rgb"));
    let mut ffmpeg = ffmpeg(&vm);

    let mut specimens = Vec::new();
    for (index, &(format, name)) in NAMES.iter().enumerate() {
        let raw = scratch.join(format!("{index}.raw"));
        specimens.push(Specimen::capture(&camera, format, &raw));
        let size = Specimen::SIZE;
        ffmpeg.words(&format!(
            "-f rawvideo -video_size {size:?} -pixel_format {name} -i"
        ));
        ffmpeg.arg(raw);
    }
    for index in 0..NAMES.len() {
        ffmpeg
            .words(&format!("-map {index} {TO_RGB}"))
            .arg(decoded(index));
    }
    ffmpeg.run();

    for (index, specimen) in specimens.iter().enumerate() {
        specimen.check_decoded(&decoded(index));
    }
}

#[test]
fn it_captures_from_the_video_node() {
    const FRAMES: usize = 10;
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let mut ffmpeg = ffmpeg(&vm);

    let inputs = [
        ("", VGA),
        ("-input_format nv12 -video_size 320x240 -framerate 60", QVGA),
        (
            "-input_format bgr24 -video_size 320x240 -framerate 15",
            QVGA,
        ),
    ];
    let _cameras = inputs.map(|(options, _)| {
        let camera = Camera::new(&vm, &[]);
        ffmpeg.words(&format!("-f v4l2 {options} -i"));
        ffmpeg.arg(camera.video_path().unwrap());
        camera
    });
    for index in 0..inputs.len() {
        ffmpeg.words(&format!("-map {index} -frames:v {FRAMES} {TO_RGB}"));
        ffmpeg.arg(scratch.join(index.to_string()));
    }
    ffmpeg.run();

    for (index, (_, size)) in inputs.into_iter().enumerate() {
        check_recording(
            &read_rgb_frames(&scratch.join(index.to_string()), size),
            FRAMES,
        );
    }
}
