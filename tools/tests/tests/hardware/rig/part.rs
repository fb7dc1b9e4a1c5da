// SPDX-License-Identifier: GPL-2.0

//! Devices that get their driver only when a test says so.
//!
//! The device tree cannot change, so this is how each test gets a fresh camera, and chooses the
//! order in which its parts appear.

use rcam_tests::system::{Device, Vm};
use std::{fs, marker::PhantomData, ops::Deref};

/// The platform devices that are parts.
const COMPATIBLES: [&str; 5] = [
    "gpio-mux\0",
    "rcam,capture\0",
    "video-mux\0",
    "xlnx,mipi-csi2-rx-subsystem-5.0\0",
    "xlnx,v-tpg-5.0\0",
];

/// Keeps drivers away from every part. The platform bus has to go on probing by itself, or a
/// deferred probe would never be repeated.
pub(super) fn hold_all() {
    fs::write("/sys/bus/i2c/drivers_autoprobe", "0").unwrap();
    for entry in fs::read_dir("/sys/bus/platform/devices").unwrap() {
        let device = Device::new("platform", entry.unwrap().file_name().to_str().unwrap());
        let compatible = fs::read_to_string(device.directory().join("of_node/compatible"));
        if compatible.is_ok_and(|text| COMPATIBLES.contains(&&*text)) {
            override_driver(&device, "none");
        }
    }
}

fn override_driver(device: &Device, driver: &str) {
    let attribute = device.directory().join("driver_override");
    if attribute.exists() {
        fs::write(attribute, format!("{driver}\n")).unwrap();
    }
}

/// A device of a camera. Dropping this unplugs it.
pub struct Part<'vm> {
    device: Device,
    /// The driver that it gets, or an empty string for the one that matches.
    forced: &'static str,
    _vm: PhantomData<&'vm Vm>,
}

impl<'vm> Part<'vm> {
    #[track_caller]
    pub fn new(_vm: &'vm Vm, bus: &str, name: &str) -> Self {
        let device = Device::new(bus, name);
        assert!(device.directory().exists(), "the board has no {name}");
        Self {
            device,
            forced: "",
            _vm: PhantomData,
        }
    }

    pub fn forced_to(mut self, driver: &'static str) -> Self {
        self.forced = driver;
        self
    }

    /// Lets the kernel probe it, and returns whether that bound it at once.
    pub fn try_plug(&self) -> bool {
        override_driver(&self.device, self.forced);
        self.probe();
        self.driver().is_some()
    }

    #[track_caller]
    pub fn plug(&self) {
        assert!(self.try_plug(), "{} did not bind", self.name());
    }

    /// The number of references to its power.
    pub fn power_users(&self) -> i32 {
        let count = fs::read_to_string(self.directory().join("power/runtime_usage"));
        count.unwrap().trim().parse().unwrap()
    }

    pub fn unplug(&self) {
        override_driver(&self.device, "none");
        if self.driver().is_some() {
            self.unbind();
        }
    }
}

impl Deref for Part<'_> {
    type Target = Device;

    fn deref(&self) -> &Device {
        &self.device
    }
}

impl Drop for Part<'_> {
    fn drop(&mut self) {
        self.unplug();
    }
}
