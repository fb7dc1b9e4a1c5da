// SPDX-License-Identifier: GPL-2.0

//! A script that was written for rcam 0.1.0.

use rcam_tests::{
    image::{formats::*, Frame, Picture},
    system::{Program, Scratch, Vm},
    uapi::*,
    v4l2::{Format, Size},
};
use std::fs;

const SCRIPT: &str = include_str!("first_release.sh");

/// Has modprobe take that release's modules, which `prepare-trixie` has kept.
pub const OLD_MODULES: &str = "--dirname=/root/old";

/// Runs the script, whose modprobe gets `options`, and checks the frames that it has captured.
pub fn check_script(vm: &Vm, options: &str) {
    let scratch = Scratch::new(vm);
    let mut shell = Program::new(vm, "env");
    shell.arg("--chdir").arg(scratch.join(""));
    shell.words("sh -c").arg(SCRIPT);
    shell.env("MODPROBE_OPTIONS", options).run();

    for (file, pixels, size, stride) in [
        ("default.yuyv", YUYV, Size::new(640, 480), 1280),
        ("door.nv12", NV12, Size::new(1280, 720), 1280),
    ] {
        let mut format = Format::new(pixels.fourcc, size).with_stride(stride);
        format.colorimetry.ycbcr_enc = V4L2_YCBCR_ENC_601;
        format.colorimetry.quantization = V4L2_QUANTIZATION_LIM_RANGE;
        let bytes = fs::read(scratch.join(file)).unwrap();
        Picture::DEFAULT.check(&Frame::new(&format, bytes));
    }
}
