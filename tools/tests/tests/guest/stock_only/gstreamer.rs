// SPDX-License-Identifier: GPL-2.0

//! GStreamer, as the decoder of what ffmpeg has no name for and as a user of the camera.

use super::recording::{check_recording, read_rgb_frames, Specimen};
use crate::common::*;
use rcam_tests::{
    image::{formats::*, Family, PixelFormat},
    system::{Camera, Module, Program, Scratch, Vm, MPLANE},
    v4l2::Size,
};
use std::{ffi::OsString, fs, os::unix, path::Path};

/// The formats that only GStreamer has a name for.
const NAMES: &[(PixelFormat, &str)] = &[
    (VYUY, "VYUY"),
    (NV61, "NV61"),
    (YVU420, "YV12"),
    (YVU420M, "YV12"),
    (SBGGR10, "bggr10le"),
    (SGBRG10, "gbrg10le"),
    (SGRBG10, "grbg10le"),
    (SRGGB10, "rggb10le"),
    (SBGGR12, "bggr12le"),
    (SGBRG12, "gbrg12le"),
    (SGRBG12, "grbg12le"),
    (SRGGB12, "rggb12le"),
];

/// The environment in which GStreamer finds only the basic plugins and those in `more`: to scan
/// all would take minutes under emulation.
pub fn with_plugins(scratch: &Scratch, more: &[&str]) -> [(&'static str, OsString); 3] {
    let installed = Path::new("/usr/lib/x86_64-linux-gnu/gstreamer-1.0");
    let plugins = scratch.join("plugins");
    fs::create_dir(&plugins).unwrap();
    for name in [&["coreelements", "video4linux2", "videoconvertscale"], more].concat() {
        let file = format!("libgst{name}.so");
        unix::fs::symlink(installed.join(&file), plugins.join(&file)).unwrap();
    }
    [
        ("GST_PLUGIN_SYSTEM_PATH", plugins.into()),
        ("GST_REGISTRY", scratch.join("registry").into()),
        ("GST_REGISTRY_FORK", "no".into()),
    ]
}

/// gst-launch with the plugins for raw frames.
pub fn gst_launch<'vm>(vm: &'vm Vm, scratch: &Scratch) -> Program<'vm> {
    let mut program = Program::new(vm, "gst-launch-1.0");
    for (name, value) in with_plugins(scratch, &["bayer", "rawparse"]) {
        program.env(name, value);
    }
    program.arg("--quiet");
    program
}

pub fn size_caps(size: Size) -> String {
    format!("width={},height={}", size.width, size.height)
}

/// The end of a pipeline, which writes RGB frames to `path`.
///
/// Interpolated chroma would fringe the bars with colours that neither neighbour has.
fn to_rgb(path: &Path) -> String {
    let path = path.display();
    format!("! videoconvert chroma-mode=none ! video/x-raw,format=RGB ! filesink location={path}")
}

#[test]
fn it_decodes_the_remaining_formats_to_the_picture() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[MPLANE]);
    let scratch = Scratch::new(&vm);
    let decoded = |index| scratch.join(format!("{index}.rgb"));
    let mut gst_launch = gst_launch(&vm, &scratch);

    let mut specimens = Vec::new();
    for (index, &(format, name)) in NAMES.iter().enumerate() {
        let raw = scratch.join(format!("{index}.raw"));
        specimens.push(Specimen::capture(&camera, format, &raw));

        let caps = format!("format={name},{},framerate=30/1", size_caps(Specimen::SIZE));
        let decoder = match format.family() {
            Family::Bayer => format!("video/x-bayer,{caps} ! bayer2rgb"),
            _ => format!("video/x-raw,{caps},colorimetry=bt601"),
        };
        // One block is the whole frame.
        gst_launch.words(&format!(
            "filesrc location={} blocksize=1000000",
            raw.display()
        ));
        gst_launch.words(&format!("! {decoder} {}", to_rgb(&decoded(index))));
    }
    gst_launch.run();

    for (index, specimen) in specimens.iter().enumerate() {
        specimen.check_decoded(&decoded(index));
    }
}

#[test]
fn it_captures_from_single_planar_and_multi_planar_nodes() {
    const FRAMES: usize = 5;
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let mut gst_launch = gst_launch(&vm, &scratch);

    let sources = [(&[][..], "YUY2"), (&[MPLANE], "NV12")];
    let _cameras = sources.map(|(settings, name)| {
        let camera = Camera::new(&vm, &[settings, &["max_size=320x240"]].concat());
        let device = camera.video_path().unwrap();
        gst_launch
            .words(&format!(
                "v4l2src device={} num-buffers={FRAMES}",
                device.display()
            ))
            .words(&format!(
                "! video/x-raw,format={name},{},framerate=30/1",
                size_caps(QVGA)
            ))
            .words(&to_rgb(&scratch.join(name)));
        camera
    });
    gst_launch.run();

    for (_, name) in sources {
        check_recording(&read_rgb_frames(&scratch.join(name), QVGA), FRAMES);
    }
}

#[test]
fn with_no_options_it_gets_at_most_1080p30_from_the_preset() {
    let vm = Vm::enter();
    let _module = Module::simulator(&vm, &["preset=webcam"]);
    let scratch = Scratch::new(&vm);
    let frames = scratch.join("frames");
    gst_launch(&vm, &scratch)
        .words("v4l2src num-buffers=2 ! filesink")
        .arg(format!("location={}", frames.display()))
        .run();
    assert_ne!(fs::metadata(frames).unwrap().len(), 0);

    // The camera keeps the mode that was chosen. GStreamer takes the largest that there is.
    let video = Camera::numbered(&vm, 0).video();
    assert_eq!(video.format().size, FULL_HD);
    assert!(video.interval().unwrap().seconds() >= DEFAULT_INTERVAL.seconds());
}
