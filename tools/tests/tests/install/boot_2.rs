// SPDX-License-Identifier: GPL-2.0

//! The second boot removes what the clone has installed, and installs the packages. DKMS has
//! built their modules in `prepare-trixie`.

use crate::{machine::*, rcamctl};
use rcam_tests::system::Vm;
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
