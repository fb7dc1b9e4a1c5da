// SPDX-License-Identifier: GPL-2.0

//! The second boot removes what the clone has installed, and installs the packages. DKMS has
//! built their modules during an upgrade from the first release.

use crate::{first_release, machine::*, rcamctl};
use rcam_tests::system::{Module, Vm};
use std::path::Path;

#[test]
fn from_a_clone_a_camera_is_back_and_only_profiles_outlast_removal() {
    let vm = Vm::enter();
    rcamctl::check_camera_is_back(&vm);

    run(&vm, "builder", "cd rcam && sudo make uninstall");
    check_not_installed(&vm);
    rcamctl::remove_profiles();
    assert_eq!(leftovers(&vm, "/etc /usr/local /usr/lib/modules"), "");
}

#[test]
fn from_the_packages_it_installs() {
    let vm = Vm::enter();
    check_not_installed(&vm);

    run(&vm, "root", "dkms autoinstall");
    assert!(run(&vm, "root", "dkms status rcam").contains(": installed"));
    check_camera(&vm, FFMPEG);
    assert!(Path::new("/usr/include/linux/rcam.h").exists());

    // The disk was made without manual pages.
    let install = "dpkg --path-include='/usr/share/man/*' --install /root/rcamctl_*.deb";
    run(&vm, "root", install);
    let files = ["man/man1/rcamctl.1.gz", "zsh/vendor-completions/_rcamctl"];
    rcamctl::check_installed(&vm, "/usr", files);
    rcamctl::write_profiles(&vm);
}

#[test]
fn the_upgrade_keeps_a_script_for_the_first_release_working() {
    let vm = Vm::enter();
    // This does nothing if the test above has run.
    run(&vm, "root", "dkms autoinstall");

    first_release::check_script(&vm, first_release::OLD_MODULES);
    assert!(!Module::is_loaded(Module::SIMULATOR_CORE));

    // The old modules are still loaded, as after an upgrade. This is the guide's step.
    run(&vm, "root", "rmmod rcam_sim rcam rust_media");

    first_release::check_script(&vm, "");
    assert!(Module::is_loaded(Module::SIMULATOR_CORE));
    Module::unload_stack(&vm);
}
