// SPDX-License-Identifier: GPL-2.0

//! A device, as sysfs shows it.

use super::errno;
use nix::Result;
use std::{
    fs,
    path::{Path, PathBuf},
};

/// A device on a bus, which need not exist.
pub struct Device {
    bus: PathBuf,
    name: String,
}

impl Device {
    /// The device called `name` on the bus called `bus`.
    pub fn new(bus: &str, name: &str) -> Self {
        Self {
            bus: Path::new("/sys/bus").join(bus),
            name: name.to_owned(),
        }
    }

    /// The device's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The device's directory.
    pub fn directory(&self) -> PathBuf {
        self.bus.join("devices").join(&self.name)
    }

    /// The name of the driver that it is bound to.
    pub fn driver(&self) -> Option<String> {
        let driver = fs::read_link(self.directory().join("driver")).ok()?;
        Some(driver.file_name()?.to_str()?.to_owned())
    }

    /// Binds it to `driver`, which must succeed.
    #[track_caller]
    pub fn bind(&self, driver: &str) {
        self.try_bind(driver).expect("bind");
    }

    /// Binds it to `driver`. The error may be that of the driver's probe.
    pub fn try_bind(&self, driver: &str) -> Result<()> {
        let path = self.bus.join("drivers").join(driver).join("bind");
        fs::write(path, &self.name).map_err(errno)
    }

    /// Binds it to `driver` in place of the one that it has.
    #[track_caller]
    pub fn rebind(&self, driver: &str) {
        self.unbind();
        fs::write(self.directory().join("driver_override"), driver).expect("driver_override");
        self.bind(driver);
    }

    /// Has the kernel look for a driver as it does for a new device, deferring if need be.
    ///
    /// Only [`Self::driver`] tells how that went.
    pub fn probe(&self) {
        let _ = fs::write(self.bus.join("drivers_probe"), &self.name);
    }

    /// Unbinds it from its driver.
    #[track_caller]
    pub fn unbind(&self) {
        self.try_unbind().expect("unbind");
    }

    /// Unbinds it from its driver, which it may have lost already.
    pub fn try_unbind(&self) -> Result<()> {
        fs::write(self.directory().join("driver/unbind"), &self.name).map_err(errno)
    }

    /// The device node of the first entry of a subdirectory that is `wanted`.
    fn find_node(&self, subdirectory: &str, wanted: impl Fn(&str) -> bool) -> Option<PathBuf> {
        fs::read_dir(self.directory().join(subdirectory))
            .ok()?
            .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
            .find(|name| wanted(name))
            .map(|name| Path::new("/dev").join(name))
            .filter(|path| path.exists())
    }

    fn node(&self, subdirectory: &str, prefix: &str) -> Option<PathBuf> {
        self.find_node(subdirectory, |name| name.starts_with(prefix))
    }

    fn video_node(&self, for_metadata: bool) -> Option<PathBuf> {
        self.find_node("video4linux", |node| {
            let name = || fs::read_to_string(format!("/sys/class/video4linux/{node}/name"));
            node.starts_with("video")
                && name().is_ok_and(|name| name.ends_with("-meta\n") == for_metadata)
        })
    }

    /// The path of its node for images, if it has one.
    pub fn video_path(&self) -> Option<PathBuf> {
        self.video_node(false)
    }

    /// The path of its node for metadata, if it has one.
    pub fn metadata_path(&self) -> Option<PathBuf> {
        self.video_node(true)
    }

    /// The path of its sub-device node, if it has one.
    pub fn subdev_path(&self) -> Option<PathBuf> {
        self.node("video4linux", "v4l-subdev")
    }

    /// The path of its media node, if it has one.
    pub fn media_path(&self) -> Option<PathBuf> {
        self.node(".", "media")
    }
}
