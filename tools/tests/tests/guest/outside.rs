// SPDX-License-Identifier: GPL-2.0

//! The driver that `tools/check/src/outside.rs` has built outside the checkout.

use crate::samples::pattern;
use rcam_tests::system::{Module, Program, Vm};
use std::path::Path;

#[test]
fn the_tutorials_makefile_gives_a_camera() {
    let vm = Vm::enter();
    // As after a boot, where insmod finds only what the tutorial's modprobe has loaded.
    Module::unload_stack(&vm);
    Module::unload(&vm, "videobuf2_v4l2").unwrap();
    Program::new(&vm, "modprobe")
        .words("-a rust_media videobuf2-v4l2")
        .run();

    let built = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../build/outside/driver");
    let _driver = Module::insert(&vm, pattern::SAMPLE, &built.join("rust_pattern.ko"), &[]);
    pattern::check_captures();
}
