// SPDX-License-Identifier: GPL-2.0

//! Counting what the kernel does, through its trace events.

use rcam_tests::system::{Program, Vm};
use std::{
    fs::{self, File},
    io::Write,
    path::Path,
};

const ROOT: &str = "/sys/kernel/tracing";

fn set(file: &str, value: &str) {
    fs::write(Path::new(ROOT).join(file), value).expect(file);
}

/// Returns a line for each of the `events` that happens in the whole system during `work`.
pub fn record(vm: &Vm, events: &str, work: impl FnOnce()) -> Vec<String> {
    let switch = Path::new(ROOT).join("tracing_on");
    if !switch.exists() {
        let mut mount = Program::new(vm, "mount");
        mount.words("-t tracefs tracefs").arg(ROOT).run();
    }
    set("tracing_on", "0");
    set("trace", "");
    set("set_event", events);

    // It is opened beforehand, since opening a file allocates.
    let mut switch = File::create(switch).expect("open tracing_on");
    switch.write_all(b"1").expect("start tracing");
    work();
    switch.write_all(b"0").expect("stop tracing");
    set("set_event", "");

    let text = fs::read_to_string(Path::new(ROOT).join("trace")).expect("read the trace");
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    lines.map(String::from).collect()
}

/// Returns the number that follows `name=` in `line`.
pub fn field(line: &str, name: &str) -> f64 {
    let value = |word: &str| word.strip_prefix(name)?.strip_prefix('=')?.parse().ok();
    line.split(' ').find_map(value).expect(line)
}
