// SPDX-License-Identifier: GPL-2.0

//! Tests of the project's entry points, used from the host as a person would use them.
//!
//! Run them with `make test ONLY="readme recipe run series vm"`.

mod archive;
mod make_run;
mod readme;
mod recipe;
mod tools_vm;

use std::process::{Child, Command, Output};

use rcam_machine::checkout::Checkout;

fn checkout() -> Checkout {
    Checkout::locate().expect("run these tests with `make test`")
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

/// Runs `command`, which must exit with `status`.
#[track_caller]
fn expect_status(status: i32, command: &mut Command) -> Output {
    let output = command.output().unwrap();
    assert_eq!(
        output.status.code(),
        Some(status),
        "{command:?}\n{}",
        text(&output.stderr)
    );
    output
}

/// A process that does not outlive its test.
struct Background(Child);

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
