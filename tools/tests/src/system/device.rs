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

    /// The device node whose name starts with `prefix`, of those in a subdirectory.
    fn node(&self, subdirectory: &str, prefix: &str) -> Option<PathBuf> {
        fs::read_dir(self.directory().join(subdirectory))
            .ok()?
            .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
            .find(|name| name.starts_with(prefix))
            .map(|name| Path::new("/dev").join(name))
            .filter(|path| path.exists())
    }

    /// The path of its video node, if it has one.
    pub fn video_path(&self) -> Option<PathBuf> {
        self.node("video4linux", "video")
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
