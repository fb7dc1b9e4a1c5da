// SPDX-License-Identifier: GPL-2.0

//! Running rcamctl, and cleaning up after it.

use rcam_tests::{
    image::{formats::RGB24, Chart},
    system::{Camera, Program, Scratch, Vm},
    v4l2::{Format, Size, Video},
};
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

pub const CONFIGFS: &str = "/sys/kernel/config/rcam_sim";
pub const BY_NAME: &str = "/dev/rcam/by-name";

/// A test's use of rcamctl. Dropping this removes the cameras that are left.
pub struct Rig<'vm> {
    vm: &'vm Vm,
    pub scratch: Scratch<'vm>,
}

impl<'vm> Rig<'vm> {
    pub fn new(vm: &'vm Vm) -> Self {
        let scratch = Scratch::new(vm);
        Self { vm, scratch }
    }

    /// Starts a command line of rcamctl with the words of `line`.
    pub fn rcamctl(&self, line: &str) -> Program<'vm> {
        let mut rcamctl = Program::new(self.vm, "rcamctl");
        rcamctl.words(line);
        rcamctl
    }

    /// Checks that a command line fails, and says `words`.
    #[track_caller]
    pub fn refuse(&self, line: &str, words: &str) {
        let message = self.rcamctl(line).try_run().unwrap_err();
        assert!(message.contains(words), "{message}");
    }

    /// Writes a file, and returns its path, which has no space unless `name` has.
    pub fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        let path = self.scratch.join(name);
        fs::write(&path, contents).unwrap();
        path.to_str().unwrap().into()
    }

    /// Writes the chart as a PPM image, and returns its path and what a camera has to show of it.
    pub fn chart(&self, name: &str, size: Size) -> (String, Chart) {
        let format = Format::new(RGB24.fourcc, size);
        let header = format!("P6 {} {} 255\n", size.width, size.height);
        let image = [header.into_bytes(), Chart::draw(&format)].concat();
        (self.file(name, image), Chart::fed_in(&format))
    }

    /// Makes a camera, which must succeed.
    #[track_caller]
    pub fn add(&self, name: &str, options: &str) -> Camera<'vm> {
        self.rcamctl("add").arg(name).words(options).run();
        self.camera(name)
    }

    /// The camera called `name`, as configfs has it.
    #[track_caller]
    pub fn camera(&self, name: &str) -> Camera<'vm> {
        let device = fs::read_to_string(Path::new(CONFIGFS).join(name).join("device")).unwrap();
        let number = device.trim_end().strip_prefix("rcam.").unwrap();
        Camera::numbered(self.vm, number.parse().unwrap())
    }
}

impl Drop for Rig<'_> {
    fn drop(&mut self) {
        for name in cameras() {
            _ = Command::new("rcamctl")
                .args(["remove", "--", &name])
                .status();
        }
    }
}

/// The names in a directory, sorted.
fn names(directory: &str) -> Vec<String> {
    let entries = fs::read_dir(directory).into_iter().flatten();
    crate::common::sorted(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()))
}

/// The names of the cameras in configfs.
pub fn cameras() -> Vec<String> {
    names(CONFIGFS)
}

/// Checks that the cameras, and their links, are these and no others.
#[track_caller]
pub fn check_cameras(expected: &[&str]) {
    assert_eq!(cameras(), expected);
    assert_eq!(names(BY_NAME), expected);
}

/// Where the link of the camera `name` leads, if it leads anywhere.
pub fn follow(name: &str) -> Option<PathBuf> {
    Path::new(BY_NAME).join(name).canonicalize().ok()
}

/// Opens a camera through its link.
#[track_caller]
pub fn open(name: &str) -> Video {
    Video::open(&follow(name).expect("a link"))
}
