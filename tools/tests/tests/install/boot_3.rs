// SPDX-License-Identifier: GPL-2.0

//! The third boot removes the packages. Its last test cannot be undone.

use crate::{machine::*, rcamctl};
use rcam_tests::system::Vm;
use std::fs;

#[test]
fn from_the_packages_a_camera_is_back_and_only_profiles_outlast_removal() {
    let vm = Vm::enter();
    rcamctl::check_camera_is_back(&vm);

    run(
        &vm,
        "root",
        "dpkg --remove rcam-dkms && dpkg --purge rcamctl",
    );
    check_not_installed(&vm);
    rcamctl::remove_profiles();
    assert_eq!(leftovers(&vm, "/boot /etc /usr /var/lib"), "");
}

#[test]
fn under_secure_boot_make_warns() {
    let vm = Vm::enter();
    let build = || run(&vm, "builder", "cd rcam && make");
    assert!(!build().contains("Secure Boot"));

    // Secure Boot has Debian's kernel do the same.
    fs::write("/sys/kernel/security/lockdown", "integrity").unwrap();
    assert!(build().contains("mokutil --import"));
}
