// SPDX-License-Identifier: GPL-2.0

//! The drivers that `tools/check/src/outside.rs` has built outside the checkout.

use crate::samples::{camera, pattern};
use rcam_tests::system::{Module, Program, Vm};
use std::path::Path;

fn insert<'vm>(vm: &'vm Vm, name: &'static str) -> Module<'vm> {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../build/outside");
    Module::insert(vm, name, &directory.join(format!("{name}/{name}.ko")), &[])
}

#[test]
fn the_tutorials_makefile_gives_a_camera() {
    let vm = Vm::enter();
    // As after a boot, where insmod finds only what the tutorial's modprobe has loaded.
    Module::unload_stack(&vm);
    Module::unload(&vm, "videobuf2_v4l2").unwrap();
    Program::new(&vm, "modprobe")
        .words("-a rust_media videobuf2-v4l2")
        .run();
    let _driver = insert(&vm, pattern::SAMPLE);
    pattern::check_captures();
}

#[test]
fn the_sample_of_the_first_release_captures() {
    let vm = Vm::enter();
    let _simulator = Module::simulator(&vm, &["cameras=0"]);
    let _driver = insert(&vm, camera::SAMPLE);
    camera::check_captures(&vm);
}
