// SPDX-License-Identifier: GPL-2.0

//! The README's commands, exactly as they are written there.

use std::fs;
use std::process::{Command, Stdio};

use crate::{checkout, expect_status, text};

#[test]
fn the_compliance_line_gives_no_failure_and_no_warning() {
    let checkout = checkout();
    let readme = fs::read_to_string(checkout.root().join("README.md")).unwrap();
    let mut commands = readme.lines().filter(|line| line.starts_with("tools/vm "));
    let line = commands.find(|line| line.contains("v4l2-compliance"));

    let mut shell = Command::new("sh");
    shell.arg("-c").arg(line.expect("the README has the line"));
    shell.current_dir(checkout.root()).stdin(Stdio::null());
    let report = text(&expect_status(0, &mut shell).stdout);

    assert!(report.contains("Streaming ioctls:"), "{report}");
    let clean = report.trim_end().ends_with("Failed: 0, Warnings: 0");
    assert!(clean, "{report}");
}

#[test]
fn the_lines_of_s_fmt_are_the_drivers() {
    let read = |path| fs::read_to_string(checkout().root().join(path)).unwrap();
    let (readme, driver) = (
        read("README.md"),
        read("drivers/media/platform/rcam/ioctl.rs"),
    );
    let (_, rest) = readme.split_once("```rust\n").expect("a block of Rust");
    let (shown, _) = rest.split_once("```").unwrap();

    assert!(shown.starts_with("fn s_fmt("), "{shown}");
    let indented = String::from_iter(shown.lines().map(|line| format!("    {line}\n")));
    assert!(driver.contains(&indented), "{shown}");
}
