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

/// Runs a line of shell as `user`.
pub fn attempt(vm: &Vm, user: &str, line: &str) -> Result<String, String> {
    let mut runuser = Program::new(vm, "runuser");
    runuser.words("--login --shell=/bin/sh").arg(user);
    runuser.arg("--command").arg(line).try_run()
}

#[track_caller]
pub fn run(vm: &Vm, user: &str, line: &str) -> String {
    attempt(vm, user, line).expect(line)
}

/// Checks that a user can capture if, and only if, they are in the group `video`.
pub fn check_camera(vm: &Vm) {
    run(
        vm,
        "root",
        "modprobe rcam_sim feed=1 metadata=1 && udevadm settle",
    );
    for link in LINKS {
        wait_for(link, || Path::new(link).exists().then_some(()));
    }

    let ffmpeg = "ffmpeg -y -f v4l2 -input_format yuyv422 -i /dev/rcam/rcam.00 \
        -frames:v 1 -codec copy -f rawvideo frame";
    run(vm, "viewer", ffmpeg);
    let format = Video::open(Path::new(LINKS[0])).format();
    let bytes = fs::read("/home/viewer/frame").unwrap();
    Picture::DEFAULT.check(&Frame::new(&format, bytes));

    let refusal = attempt(vm, "builder", ffmpeg).unwrap_err();
    assert!(refusal.contains("Permission denied"));
    Module::unload_stack(vm);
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
