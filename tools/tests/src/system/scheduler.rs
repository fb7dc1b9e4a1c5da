// SPDX-License-Identifier: GPL-2.0

//! How the kernel schedules its unbound workers, in which the simulated sensors run.

use super::{check_clean_up, Program, Vm};
use std::fs;

/// As a mask, in hexadecimal.
pub(super) const FIRST_PROCESSOR: &str = "1";

/// Files and their values, in the order of writing.
///
/// The fair server lets ordinary tasks overtake a real-time one that has kept them waiting. Its
/// usual turn of 50 ms lasts six frames at 120 a second, which is more than a queue need hold. A
/// turn of 2 ms, every 100 ms, ends within a frame and still starves nobody.
const SETTINGS: &[(&str, &str)] = &[
    ("/sys/devices/virtual/workqueue/cpumask", FIRST_PROCESSOR),
    (
        "/sys/kernel/debug/sched/fair_server/cpu0/runtime",
        "2000000",
    ),
    (
        "/sys/kernel/debug/sched/fair_server/cpu0/period",
        "100000000",
    ),
];

/// Keeps the workers on the first processor, behind its real-time tasks, until it is dropped.
pub struct Confinement {
    before: Vec<(&'static str, String)>,
}

impl Confinement {
    /// Confines the workers.
    pub fn new(_vm: &Vm) -> Self {
        let mut this = Self { before: Vec::new() };
        for &(path, value) in SETTINGS {
            let before = fs::read_to_string(path).expect(path);
            fs::write(path, value).expect(path);
            this.before.push((path, before));
        }
        this
    }
}

impl Drop for Confinement {
    fn drop(&mut self) {
        for (path, value) in self.before.iter().rev() {
            check_clean_up(path, fs::write(path, value));
        }
    }
}

/// Puts a thread, and the threads that it starts, ahead of the sensors until this is dropped.
///
/// See [`Program::ahead_of_sensors`].
pub struct Precedence<'vm> {
    vm: &'vm Vm,
    thread: String,
    /// The mask of the processors that the thread had before.
    processors: String,
    _workers: Confinement,
}

impl<'vm> Precedence<'vm> {
    /// Gives precedence to the calling thread.
    pub fn new(vm: &'vm Vm) -> Self {
        let status = fs::read_to_string("/proc/thread-self/status").expect("the thread's status");
        let field = |name| {
            let value = status.lines().find_map(|line| line.strip_prefix(name));
            value.expect(name).trim().to_owned()
        };
        let this = Self {
            vm,
            thread: field("Pid:"),
            processors: field("Cpus_allowed:"),
            _workers: Confinement::new(vm),
        };
        this.schedule(FIRST_PROCESSOR, "--fifo -p 1")
            .expect("give precedence");
        this
    }

    fn schedule(&self, processors: &str, policy: &str) -> Result<(), String> {
        Program::new(self.vm, "taskset")
            .arg("-p")
            .arg(processors)
            .arg(&self.thread)
            .try_run()?;
        Program::new(self.vm, "chrt")
            .words(policy)
            .arg(&self.thread)
            .try_run()
            .map(drop)
    }
}

impl Drop for Precedence<'_> {
    fn drop(&mut self) {
        check_clean_up(
            "end the precedence",
            self.schedule(&self.processors, "--other -p 0"),
        );
    }
}
