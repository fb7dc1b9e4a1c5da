// SPDX-License-Identifier: GPL-2.0

//! The camera that `rcam_v4l2loopback` makes.

use rcam_tests::{
    image::formats::RGB24,
    system::{Camera, Module, Vm},
    v4l2::{Format, Size, Video},
};

/// The only camera of the machine.
pub struct Loopback<'vm> {
    pub camera: Camera<'vm>,
    _module: Module<'vm>,
}

impl<'vm> Loopback<'vm> {
    pub fn load(vm: &'vm Vm, parameters: &[&str]) -> Self {
        let _module = Module::load(vm, Module::LOOPBACK, parameters).unwrap();
        assert!(!Module::is_loaded(Module::SIMULATOR));
        let camera = Camera::numbered(vm, 0);
        Self { camera, _module }
    }

    /// Opens the camera for RGB at `size`, which has to be the size that it starts in.
    #[track_caller]
    pub fn open_rgb(&self, size: Size) -> Video {
        let video = self.camera.video();
        assert_eq!(video.format().size, size);
        let granted = video.set_format(&Format::new(RGB24.fourcc, size)).unwrap();
        assert_eq!((granted.fourcc, granted.size), (RGB24.fourcc, size));
        video
    }
}
