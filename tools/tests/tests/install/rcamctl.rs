// SPDX-License-Identifier: GPL-2.0

//! An installed rcamctl, and the cameras that it makes at boot.

use crate::machine::{attempt, run, settle};
use rcam_tests::{
    image::{Frame, Picture},
    system::{Module, Vm},
    v4l2::{Interval, Size, Video},
};
use std::{fs, path::Path};

const UNIT: &str = "rcam-cameras.service";
const PROFILES: &str = "/etc/rcam/cameras.d";
const CAMERA: &str = "/dev/rcam/by-name/desk";

/// A camera whose only mode no other has.
const LISTING: &str = "\
ioctl: VIDIOC_ENUM_FMT
\tType: Video Capture

\t[0]: 'YUYV' (YUYV 4:2:2)
\t\tSize: Discrete 704x576
\t\t\tInterval: Discrete 0.080s (12.500 fps)
";

/// Checks the program below `prefix`, and the files that come with it.
pub fn check_installed(vm: &Vm, prefix: &str, files: [&str; 2]) {
    let program = run(vm, "viewer", "command -v rcamctl");
    assert_eq!(program.trim_end(), format!("{prefix}/bin/rcamctl"));

    let completions = [
        "bash-completion/completions/rcamctl",
        "fish/vendor_completions.d/rcamctl.fish",
    ];
    for file in completions.into_iter().chain(files) {
        run(vm, "viewer", &format!("test -s {prefix}/share/{file}"));
    }
    let state = run(vm, "root", &format!("systemctl is-enabled {UNIT}"));
    assert_eq!(state, "enabled\n");
}

/// Leaves a good profile for the next boot, and a bad one whose name comes before it.
pub fn write_profiles(vm: &Vm) {
    fs::write("/root/listing", LISTING).unwrap();
    run(vm, "root", "rcamctl add desk --from /root/listing");
    settle(vm);
    let save = format!("rcamctl show desk >{PROFILES}/desk.toml && rcamctl remove desk");
    run(vm, "root", &save);
    assert!(!Path::new(CAMERA).exists());
    fs::write(Path::new(PROFILES).join("broken.toml"), "version = [\n").unwrap();
    Module::unload_stack(vm);
}

/// Checks what this boot has made of those profiles, and then removes the camera.
pub fn check_camera_is_back(vm: &Vm) {
    let video = Video::open(Path::new(CAMERA));
    let format = video.format();
    assert_eq!(format.size, Size::new(704, 576));
    assert_eq!(video.interval(), Ok(Interval::new(2, 25)));
    drop(video);

    let ffmpeg = format!("ffmpeg -y -f v4l2 -i {CAMERA} -frames:v 1 -codec copy -f rawvideo frame");
    run(vm, "viewer", &ffmpeg);
    let bytes = fs::read("/home/viewer/frame").unwrap();
    Picture::DEFAULT.check(&Frame::new(&format, bytes));

    let state = attempt(vm, "root", &format!("systemctl is-active {UNIT}"));
    assert_eq!(state, Err("failed\n".into()));
    let journal = "journalctl --sync && journalctl --boot --identifier=rcamctl";
    assert!(run(vm, "root", journal).contains("broken.toml"));

    run(vm, "root", "rcamctl remove desk");
    Module::unload_stack(vm);
}

/// Checks that the profiles have outlasted rcamctl, and removes them.
pub fn remove_profiles() {
    for name in ["broken.toml", "desk.toml"] {
        fs::remove_file(Path::new(PROFILES).join(name)).expect(name);
    }
    for directory in [PROFILES, "/etc/rcam"] {
        fs::remove_dir(directory).expect(directory);
    }
}
