// SPDX-License-Identifier: GPL-2.0

//! The open files of a program, on nodes that may vanish and return.

use super::{program::File, requests::Node};
use nix::libc::O_NONBLOCK;
use rcam_tests::{system::Camera, Errno, Result};
use std::{fs, os::unix::fs::OpenOptionsExt, path::PathBuf, rc::Rc};

pub struct Files<'a> {
    camera: &'a Camera<'a>,
    paths: [Option<PathBuf>; Node::ALL.len()],
    open: [[Option<Rc<fs::File>>; 2]; Node::ALL.len()],
}

impl<'a> Files<'a> {
    pub fn new(camera: &'a Camera) -> Self {
        let mut files = Self {
            camera,
            paths: Default::default(),
            open: Default::default(),
        };
        files.find_nodes();
        files
    }

    pub fn find_nodes(&mut self) {
        self.paths = Node::ALL.map(|node| match node {
            Node::Video => self.camera.video_path(),
            Node::Feed => self.camera.feed_path(),
            Node::Meta => self.camera.metadata_path(),
            Node::Sensor => self.camera.sensor_path(),
            Node::Media => self.camera.media_path(),
        });
    }

    pub fn has(&self, node: Node) -> bool {
        self.paths[node as usize].is_some()
    }

    fn slot(&mut self, file: File) -> &mut Option<Rc<fs::File>> {
        &mut self.open[file.node as usize][usize::from(file.rival)]
    }

    pub fn get(&mut self, file: File) -> Option<Rc<fs::File>> {
        self.slot(file).clone()
    }

    /// Opens a node that the camera [has](Self::has), so that no call on it waits.
    pub fn open(&mut self, file: File) -> Result<()> {
        let path = self.paths[file.node as usize].as_ref().unwrap();
        let mut options = fs::File::options();
        options.read(true).write(true).custom_flags(O_NONBLOCK);
        let opened = options.open(path);
        let opened = opened.map_err(|error| Errno::from_raw(error.raw_os_error().unwrap()))?;
        *self.slot(file) = Some(Rc::new(opened));
        Ok(())
    }

    pub fn close(&mut self, file: File) {
        *self.slot(file) = None;
    }

    pub fn close_all(&mut self) {
        self.open = Default::default();
    }
}
