// SPDX-License-Identifier: GPL-2.0

//! Calls that may block, on a thread of their own.

use super::{wait_for, PATIENCE};
use std::{
    fs, panic,
    path::{Path, PathBuf},
    sync::mpsc,
    thread::{self, JoinHandle},
    time::Duration,
};

/// Work on another thread. If a test fails, removing its camera is what ends the work.
pub struct Task<T> {
    thread: JoinHandle<T>,
    status: PathBuf,
}

impl<T: Send + 'static> Task<T> {
    /// Starts `work`.
    pub fn spawn(work: impl FnOnce() -> T + Send + 'static) -> Self {
        let (sender, receiver) = mpsc::channel();
        let thread = thread::spawn(move || {
            _ = sender.send(fs::read_link("/proc/thread-self").expect("the thread's directory"));
            work()
        });
        let directory = receiver.recv_timeout(PATIENCE).expect("a new thread");
        Self {
            thread,
            status: Path::new("/proc").join(directory).join("status"),
        }
    }

    /// Whether the work has ended.
    pub fn is_finished(&self) -> bool {
        self.thread.is_finished()
    }

    /// Waits until the work stays asleep in one system call. It must not end instead.
    #[track_caller]
    pub fn wait_until_blocked(&self) {
        // How often the thread has gone to sleep, if it is asleep.
        let sleeps = || {
            let status = fs::read_to_string(&self.status).ok()?;
            let line = status.lines().find(|line| line.starts_with("voluntary"))?;
            status.contains("State:\tS").then(|| line.to_owned())
        };
        wait_for("a call to block", || {
            assert!(!self.is_finished(), "the work has ended without blocking");
            let before = sleeps()?;
            thread::sleep(Duration::from_millis(200));
            (sleeps()? == before).then_some(())
        });
    }

    /// Waits for the result, and fails the test if that takes too long.
    #[track_caller]
    pub fn finish(self) -> T {
        wait_for("a call to return", || self.is_finished().then_some(()));
        let result = self.thread.join();
        result.unwrap_or_else(|cause| panic::resume_unwind(cause))
    }
}
