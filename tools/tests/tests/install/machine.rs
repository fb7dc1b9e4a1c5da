// SPDX-License-Identifier: GPL-2.0

//! The users of the machine, and what they find once the modules are installed or removed.

use rcam_tests::{
    image::{Frame, Picture},
    system::{wait_for, Module, Program, Vm},
    v4l2::Video,
};
use std::{fs, path::Path};

const LINKS: [&str; 4] = [
    "/dev/rcam/rcam.00",
    "/dev/rcam/rcam.00-meta",
    "/dev/rcam/rcam-sim-feed.00",
    "/dev/rcam/rcam-sim-sensor.00",
];

/// Under emulation on a busy host, `make` takes minutes to find that it has nothing to do.
const TIME_LIMIT: &str = "15m";

/// Two programs that write one frame of the first camera to the file `frame`.
pub const FFMPEG: &str = "ffmpeg -y -f v4l2 -input_format yuyv422 -i /dev/rcam/rcam.00 \
    -frames:v 1 -codec copy -f rawvideo frame";
pub const V4L2_CTL: &str =
    "v4l2-ctl -d /dev/rcam/rcam.00 --stream-mmap --stream-count=1 --stream-to=frame";

/// All the modules that are installed.
pub const MODULES: [&str; 6] = [
    "rcam",
    "rcam_sim",
    "rcam_sim_core",
    "rcam_v4l2loopback",
    "rust_media",
    "rust_media_sim",
];

/// Runs a line of shell as `user`.
pub fn attempt(vm: &Vm, user: &str, line: &str) -> Result<String, String> {
    let mut runuser = Program::within(vm, TIME_LIMIT, "runuser");
    runuser.words("--login --shell=/bin/sh").arg(user);
    runuser.arg("--command").arg(line).try_run()
}

#[track_caller]
pub fn run(vm: &Vm, user: &str, line: &str) -> String {
    attempt(vm, user, line).expect(line)
}

/// Checks that a user can capture with `reader` if, and only if, they are in the group `video`,
/// and that the stand-in for v4l2loopback loads too.
pub fn check_camera(vm: &Vm, reader: &str) {
    run(vm, "root", "modprobe rcam_sim feed=1 metadata=1");
    settle(vm);
    for link in LINKS {
        wait_for(link, || Path::new(link).exists().then_some(()));
    }

    run(vm, "viewer", reader);
    let format = Video::open(Path::new(LINKS[0])).format();
    let bytes = fs::read("/home/viewer/frame").unwrap();
    Picture::DEFAULT.check(&Frame::new(&format, bytes));

    let refusal = attempt(vm, "builder", reader).unwrap_err();
    assert!(refusal.contains("Permission denied"));

    let stand_in = Module::load(vm, Module::LOOPBACK, &[]).expect("load the stand-in");
    settle(vm);
    drop(stand_in);
    Module::unload_stack(vm);
}

/// Waits for udev, which opens each new node and so pins its module for a moment.
///
/// `rcamctl add` waits for udev too, but goes on without it after some seconds.
pub fn settle(vm: &Vm) {
    run(vm, "root", "udevadm settle");
}

#[track_caller]
pub fn check_not_installed(vm: &Vm) {
    let refusal = attempt(vm, "root", "modprobe rcam_sim").unwrap_err();
    assert!(refusal.contains("not found"));
}

/// Lists the files in `directories` that are named after us.
pub fn leftovers(vm: &Vm, directories: &str) -> String {
    let names = "-name 'rcam*' -o -name '_rcam*' -o -name '*-rcam*' -o -name 'rust_media*'";
    run(vm, "root", &format!("find {directories} {names}"))
}
