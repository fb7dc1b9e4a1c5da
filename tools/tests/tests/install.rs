// SPDX-License-Identifier: GPL-2.0

//! Installing rcam on the machine that `tools/install/tests/disk` has made.
//!
//! The tests run in the order of their names, and the last one cannot be undone.

use rcam_tests::{
    image::{Frame, Picture},
    system::{wait_for, Device, Module, Program, Vm},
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
fn attempt(vm: &Vm, user: &str, line: &str) -> Result<String, String> {
    let mut runuser = Program::new(vm, "runuser");
    runuser.words("--login --shell=/bin/sh").arg(user);
    runuser.arg("--command").arg(line).try_run()
}

#[track_caller]
fn run(vm: &Vm, user: &str, line: &str) -> String {
    attempt(vm, user, line).expect(line)
}

/// Checks that a user can capture if, and only if, they are in the group `video`.
fn check_camera(vm: &Vm) {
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
fn check_not_installed(vm: &Vm) {
    let refusal = attempt(vm, "root", "modprobe rcam_sim").unwrap_err();
    assert!(refusal.contains("not found"));
}

/// Lists the files in `directories` that are named after us.
fn leftovers(vm: &Vm, directories: &str) -> String {
    let names = "-name 'rcam*' -o -name '*-rcam*' -o -name 'rust_media*'";
    run(vm, "root", &format!("find {directories} {names}"))
}

#[test]
fn from_a_clone() {
    let vm = Vm::enter();
    check_not_installed(&vm);

    let refusal = attempt(&vm, "builder", "cd rcam && make install").unwrap_err();
    assert!(refusal.contains("sudo make install"));
    run(&vm, "builder", "cd rcam && make && sudo make install");
    check_camera(&vm);
    assert!(Path::new("/usr/local/include/linux/rcam.h").exists());

    run(
        &vm,
        "root",
        "modprobe -a rust_media videobuf2-v4l2 && insmod ~builder/outside/rust_pattern.ko",
    );
    let video = Device::new("faux", "rust_pattern").video_path().unwrap();
    assert_eq!(Video::open(&video).capture().bytes()[..3], [0, 1, 2]);
    Module::unload(&vm, "rust_pattern").unwrap();
    Module::unload_stack(&vm);

    run(&vm, "builder", "cd rcam && sudo make uninstall");
    check_not_installed(&vm);
    assert_eq!(leftovers(&vm, "/usr/local /usr/lib/modules"), "");
}

#[test]
fn from_the_package() {
    let vm = Vm::enter();
    check_not_installed(&vm);

    run(&vm, "root", "dkms autoinstall");
    assert!(run(&vm, "root", "dkms status rcam").contains(": installed"));
    check_camera(&vm);
    assert!(Path::new("/usr/include/linux/rcam.h").exists());

    run(&vm, "root", "dpkg --remove rcam-dkms");
    check_not_installed(&vm);
    assert_eq!(leftovers(&vm, "/boot /etc /usr /var/lib"), "");
}

#[test]
fn under_secure_boot_make_warns() {
    let vm = Vm::enter();
    let build = || run(&vm, "builder", "cd rcam && make");
    assert!(!build().contains("Secure Boot"));

    // Secure Boot has Debian's kernel do the same.
    fs::write("/sys/kernel/security/lockdown", "integrity").unwrap();
    assert!(build().contains("mokutil --import"));
}
