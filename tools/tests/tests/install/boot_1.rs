// SPDX-License-Identifier: GPL-2.0

//! The first boot installs from a clone.

use crate::{machine::*, rcamctl};
use rcam_tests::{
    system::{Device, Module, Vm},
    v4l2::Video,
};
use std::path::Path;

/// The machine has no network, so cargo gets no crate that is not in its home.
#[test]
fn a_clone_that_has_no_crates_installs_the_modules_alone() {
    let vm = Vm::enter();
    check_not_installed(&vm);

    let line = "cd rcam && CARGO_HOME=/tmp/empty make && sudo make install";
    let said = run(&vm, "builder", line);
    let note = "rcamctl was left out: cargo cannot download";
    assert_eq!(said.matches(note).count(), 2);
    assert!(attempt(&vm, "root", "command -v rcamctl").is_err());
    check_camera(&vm, FFMPEG);

    run(&vm, "builder", "cd rcam && sudo make uninstall");
    assert_eq!(leftovers(&vm, "/etc /usr/local /usr/lib/modules"), "");
}

#[test]
fn from_a_clone_it_installs() {
    let vm = Vm::enter();
    check_not_installed(&vm);

    let refusal = attempt(&vm, "builder", "cd rcam && make install").unwrap_err();
    assert!(refusal.contains("sudo make install"));
    run(&vm, "builder", "cd rcam && make && sudo make install");
    check_camera(&vm, FFMPEG);
    assert!(Path::new("/usr/local/include/linux/rcam.h").exists());

    run(
        &vm,
        "root",
        "modprobe -a rust_media videobuf2-v4l2 && insmod ~builder/outside/rust_pattern.ko",
    );
    settle(&vm);
    let video = Device::new("faux", "rust_pattern").video_path().unwrap();
    assert_eq!(Video::open(&video).capture().bytes()[..3], [0, 1, 2]);
    Module::unload(&vm, "rust_pattern").unwrap();
    Module::unload_stack(&vm);

    let files = ["man/man1/rcamctl.1", "zsh/site-functions/_rcamctl"];
    rcamctl::check_installed(&vm, "/usr/local", files);
    rcamctl::write_profiles(&vm);
}
