// SPDX-License-Identifier: GPL-2.0

//! The signs of life that keep `make test` from ending a slow set-up.

use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::tempdir;

/// A command that prints until it is reported as still at work, and fails after a minute.
const PRINT_UNTIL_REPORTED: &str =
    "sh -c 'for i in $(seq 600); do echo $i; sleep 0.1; grep -q still said && exit; done; exit 1'";

/// Runs `script` with the functions of the set-up, and returns what it has said.
fn said_by(script: &str) -> String {
    let directory = tempdir().unwrap();
    let library = Path::new(env!("CARGO_MANIFEST_DIR")).join("../env/lib.sh");
    let script = format!("set -eu; . \"$0\"; sign_of_life=1 log=log; exec 2>said; {script}");

    let mut bash = Command::new("bash");
    bash.current_dir(&directory).env_remove("RCAM_VERBOSE");
    bash.stdout(Stdio::null());
    let status = bash.args(["-c", &script]).arg(library).status().unwrap();
    let said = std::fs::read_to_string(directory.path().join("said")).unwrap();
    assert!(status.success(), "{said}");
    said
}

#[test]
fn a_step_that_gets_on_is_reported() {
    let said = said_by(&format!("step 'toiling (1 h)' - {PRINT_UNTIL_REPORTED}"));
    assert!(said.starts_with("rcam: toiling (1 h)\nrcam: still toiling\n"));
}

#[test]
fn a_step_that_is_stuck_is_not() {
    assert_eq!(said_by("step dozing - sleep 3"), "rcam: dozing\n");
}

#[test]
fn waiting_for_another_set_up_is_reported() {
    let said = said_by(&format!(
        "exec 9>entry.lock; flock 9; {PRINT_UNTIL_REPORTED} & exec 9>&-; cached ./entry true"
    ));
    assert!(said.contains("rcam: still waiting for entry\n"), "{said}");
}
