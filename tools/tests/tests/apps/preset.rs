// SPDX-License-Identifier: GPL-2.0

//! The camera of `preset=webcam`, and what an application with no options may get from it.

use crate::footage::CAMERA;
use rcam_tests::{
    system::{Module, Vm},
    v4l2::{Interval, Size, Video},
};
use std::path::Path;

/// The only camera of the machine, where applications look by default.
pub struct Preset<'vm> {
    _module: Module<'vm>,
}

impl<'vm> Preset<'vm> {
    pub fn load(vm: &'vm Vm) -> Self {
        let _module = Module::simulator(vm, &["preset=webcam", "feed"]);
        Self { _module }
    }

    pub fn video(&self) -> Video {
        Video::open(Path::new(CAMERA))
    }

    /// Checks that the camera's mode is at most 1080p30, and has the size of the frames that a
    /// reader has got from it.
    #[track_caller]
    pub fn check_mode(&self, received: Size) {
        let video = self.video();
        let (format, interval) = (video.format(), video.interval().unwrap());
        println!("{:?} {received:?} every {interval:?}", format.fourcc);

        assert_eq!(format.size, received);
        assert!(received.width <= 1920 && received.height <= 1080);
        assert!(interval.seconds() >= Interval::fps(30).seconds());
    }
}
