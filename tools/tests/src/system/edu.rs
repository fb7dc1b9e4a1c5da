// SPDX-License-Identifier: GPL-2.0

//! The sample driver for QEMU's edu device, which `tools/vm --device edu` adds.

use super::{Device, Module, Vm};
use std::fs;

/// The name of the module and of the driver.
pub const SAMPLE: &str = "rust_edu";

/// Loads the driver, and finds its device.
#[track_caller]
pub fn load(vm: &Vm) -> (Module<'_>, Device) {
    let module = Module::load(vm, SAMPLE, &[]).expect("load the sample");
    let entries = fs::read_dir("/sys/bus/pci/drivers/rust_edu").expect("the driver's directory");
    let mut names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    let name = names.find(|name| name.contains(':'));
    (module, Device::new("pci", &name.expect("an edu device")))
}

/// The bytes of the frame with the number `sequence`.
pub fn picture(sequence: u32) -> Vec<u8> {
    let top = (sequence % 32) as u8;
    (top..top + 32)
        .flat_map(|y| (0..64).map(move |x| (x ^ y) * 4))
        .collect()
}
