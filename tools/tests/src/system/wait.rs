// SPDX-License-Identifier: GPL-2.0

//! Waiting, on a machine of unknown speed.

use std::{
    thread,
    time::{Duration, Instant},
};

/// How long to wait for what should take a moment. Only a test that fails waits this long.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// Repeats `attempt` until it gives a value, and fails the test if that takes too long.
#[track_caller]
pub fn wait_for<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}
