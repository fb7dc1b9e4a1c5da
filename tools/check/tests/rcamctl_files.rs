// SPDX-License-Identifier: GPL-2.0

//! What `make`, `make install` and `make uninstall` do about rcamctl, with a script in place of
//! cargo and a directory in place of the root.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::{tempdir, TempDir};

const ENABLING_LINK: &str = "etc/systemd/system/multi-user.target.wants/rcam-cameras.service";
const PROFILE: &str = "etc/rcam/cameras.d/desk.toml";

const INSTALLED: [&str; 7] = [
    ENABLING_LINK,
    "usr/local/bin/rcamctl",
    "usr/local/lib/systemd/system/rcam-cameras.service",
    "usr/local/share/bash-completion/completions/rcamctl",
    "usr/local/share/fish/vendor_completions.d/rcamctl.fish",
    "usr/local/share/man/man1/rcamctl.1",
    "usr/local/share/zsh/site-functions/_rcamctl",
];

struct Machine(TempDir);

impl Machine {
    fn new() -> Self {
        let machine = Self(tempdir().unwrap());
        fs::create_dir(machine.path("")).unwrap();
        machine
    }

    /// A path below the root.
    fn path(&self, path: &str) -> PathBuf {
        self.0.path().join("root").join(path)
    }

    fn create(&self, file: &str) {
        fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        fs::write(self.path(file), "").unwrap();
    }

    /// Runs a line of shell at the top of the checkout, and returns whether it succeeded and its
    /// messages.
    fn run(&self, line: &str) -> (bool, String) {
        let top = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
        let mut shell = Command::new("sh");
        shell.args(["-c", line]).current_dir(top);
        shell.env("CARGO", "tools/check/tests/fake-cargo");
        shell.env("RCAMCTL_BUILD", self.0.path().join("build"));
        let output = shell.env("DESTDIR", self.path("")).output().unwrap();
        let messages = String::from_utf8(output.stderr).unwrap();
        (output.status.success(), messages)
    }

    #[track_caller]
    fn run_silently(&self, line: &str) {
        assert_eq!(self.run(line), (true, String::new()));
    }

    /// All below the root that is not a directory.
    fn files(&self) -> Vec<String> {
        let mut find = Command::new("find");
        find.arg(self.path(""));
        find.args(["-not", "-type", "d", "-printf", "%P\n"]);
        let listing = String::from_utf8(find.output().unwrap().stdout).unwrap();
        let mut files = Vec::from_iter(listing.lines().map(String::from));
        files.sort();
        files
    }
}

/// `make`, less the modules.
const MAKE: &str = "MAKEFLAGS= make --assume-old=modules";
const INSTALL: &str = "tools/install/rcamctl-files install";
const UNINSTALL: &str = "tools/install/rcamctl-files uninstall";

#[test]
fn only_profiles_outlast_uninstalling() {
    let machine = Machine::new();
    machine.run_silently(&format!("{MAKE} && {INSTALL} && {INSTALL}"));
    assert_eq!(machine.files(), INSTALLED);

    fs::write(machine.path(PROFILE), "").unwrap();
    machine.run_silently(UNINSTALL);
    assert_eq!(machine.files(), [PROFILE]);

    fs::remove_file(machine.path(PROFILE)).unwrap();
    machine.run_silently(UNINSTALL);
    assert!(!machine.path("etc/rcam").exists());
}

#[test]
fn uninstalling_leaves_the_unit_of_the_debian_package_enabled() {
    const UNIT: &str = "usr/lib/systemd/system/rcam-cameras.service";
    let (machine, target) = (Machine::new(), Path::new("/").join(UNIT));
    machine.create(UNIT);
    fs::create_dir_all(machine.path(ENABLING_LINK).parent().unwrap()).unwrap();
    symlink(&target, machine.path(ENABLING_LINK)).unwrap();

    machine.run_silently(&format!("{MAKE} && {INSTALL} && {UNINSTALL}"));
    assert_eq!(machine.files(), [ENABLING_LINK, UNIT]);
    assert_eq!(fs::read_link(machine.path(ENABLING_LINK)).unwrap(), target);
}

#[test]
fn an_rcamctl_that_cannot_be_built_is_left_out_with_its_cause() {
    for (setting, cause) in [
        ("CARGO=absent", "this machine has no working cargo"),
        ("FAKE_VERSION=1.9.0", "cargo 1.9.0 is too old"),
        ("FAKE_FAILURE=tree", "cargo cannot download the crates"),
        ("FAKE_FAILURE=build", "its build failed"),
    ] {
        let machine = Machine::new();
        // What this has built is stale by the next line.
        machine.run_silently(MAKE);

        for line in [&format!("{setting} {MAKE}"), INSTALL] {
            let (succeeded, said) = machine.run(line);
            let note = format!("rcam: rcamctl was left out: {cause}");
            assert!(succeeded && said.starts_with(&note), "{line}: {said}");
            assert!(said.contains("\nrcam: remedy: "), "{line}: {said}");
        }
        assert!(machine.files().is_empty());

        let (succeeded, said) = machine.run(&format!("{setting} {MAKE} rcamctl"));
        assert!(!succeeded && said.contains(cause), "{setting}: {said}");
    }
}
