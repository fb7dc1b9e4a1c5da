// SPDX-License-Identifier: GPL-2.0

//! Kernel modules.

use super::{check_clean_up, Program, Vm};
use nix::{
    kmod::{self, DeleteModuleFlags},
    Result,
};
use std::{ffi::CString, path::Path};

/// A module that a test has loaded with parameters of its own. Dropping this unloads it.
pub struct Module<'vm> {
    vm: &'vm Vm,
    name: &'static str,
}

impl<'vm> Module<'vm> {
    /// The simulated board.
    pub const SIMULATOR: &'static str = "rcam_sim";

    /// The devices of that board.
    pub const SIMULATOR_CORE: &'static str = "rcam_sim_core";

    /// The stand-in for v4l2loopback.
    pub const LOOPBACK: &'static str = "rcam_v4l2loopback";

    /// The simulator and all that it loads, each before those that it needs.
    pub const STACK: [&'static str; 5] = [
        Self::SIMULATOR,
        Self::SIMULATOR_CORE,
        "rcam",
        "rust_media_sim",
        "rust_media",
    ];

    /// Loads a module afresh. The error is what modprobe said.
    pub fn load(
        vm: &'vm Vm,
        name: &'static str,
        parameters: &[&str],
    ) -> std::result::Result<Self, String> {
        Self::unload(vm, name).expect("unload what an earlier test left");
        modprobe(vm, name, parameters).try_run()?;
        Ok(Self { vm, name })
    }

    /// Loads the module `name` from `file`, in place of the one that is installed.
    #[track_caller]
    pub fn insert(vm: &'vm Vm, name: &'static str, file: &Path, parameters: &[&str]) -> Self {
        Self::unload(vm, name).expect("unload what an earlier test left");
        let mut insmod = Program::new(vm, "insmod");
        insmod.arg(file).words(&parameters.join(" ")).run();
        Self { vm, name }
    }

    /// Loads the simulator afresh, which must succeed.
    #[track_caller]
    pub fn simulator(vm: &'vm Vm, parameters: &[&str]) -> Self {
        Self::load(vm, Self::SIMULATOR, parameters).expect("load the simulator")
    }

    /// Whether the module `name` is loaded.
    pub fn is_loaded(name: &str) -> bool {
        Path::new("/sys/module").join(name).exists()
    }

    /// Unloads the module `name`, if it is loaded.
    pub fn unload(_vm: &Vm, name: &str) -> Result<()> {
        if !Self::is_loaded(name) {
            return Ok(());
        }
        let name = CString::new(name).expect("a module's name");
        kmod::delete_module(&name, DeleteModuleFlags::O_NONBLOCK)
    }

    /// Unloads all our modules, and checks that they are gone.
    #[track_caller]
    pub fn unload_stack(vm: &Vm) {
        for name in Self::STACK {
            assert_eq!(Self::unload(vm, name), Ok(()), "unloading {name}");
            assert!(!Self::is_loaded(name), "{name} is still loaded");
        }
    }
}

impl Drop for Module<'_> {
    fn drop(&mut self) {
        check_clean_up("unload a module", Self::unload(self.vm, self.name));
    }
}

/// Loads the simulator without a camera, unless it is loaded.
///
/// It then stays for the next test, because loading is slow under emulation.
pub(super) fn require_simulator(vm: &Vm) {
    if !Module::is_loaded(Module::SIMULATOR) {
        modprobe(vm, Module::SIMULATOR, &["cameras=0"]).run();
    }
}

fn modprobe<'vm>(vm: &'vm Vm, name: &str, parameters: &[&str]) -> Program<'vm> {
    let mut modprobe = Program::new(vm, "modprobe");
    modprobe.arg(name).words(&parameters.join(" "));
    modprobe
}
