// SPDX-License-Identifier: GPL-2.0

//! The capture driver's module parameters.

use rcam_tests::system::{Module, Program, Vm};

/// Has rcam loaded with a parameter until it is dropped. Make it before the camera.
pub struct Parameter<'vm>(&'vm Vm);

impl<'vm> Parameter<'vm> {
    pub fn new(vm: &'vm Vm, parameter: &str) -> Self {
        reload(vm, parameter);
        Self(vm)
    }
}

impl Drop for Parameter<'_> {
    fn drop(&mut self) {
        reload(self.0, "");
    }
}

fn reload(vm: &Vm, parameter: &str) {
    Module::unload(vm, "rcam").unwrap();
    Program::new(vm, "modprobe")
        .arg("rcam")
        .words(parameter)
        .run();
}
