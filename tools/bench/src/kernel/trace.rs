// SPDX-License-Identifier: GPL-2.0

//! Counting what the kernel does, through its trace events.

use rcam_tests::system::{Program, Vm};
use std::{
    fs::{self, File},
    io::Write,
    path::Path,
};

const ROOT: &str = "/sys/kernel/tracing";

/// The event of `kmalloc()`.
pub const ALLOCATIONS: &str = "kmem:kmalloc";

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

/// Returns how much the whole system asks of `kmalloc()` during `work`.
pub fn bytes_allocated(vm: &Vm, work: impl FnOnce()) -> f64 {
    let lines = record(vm, ALLOCATIONS, work);
    let place_and_size = |line| (field(line, "ptr"), field(line, "bytes_req"));
    let mut blocks = Vec::from_iter(lines.iter().map(String::as_str).map(place_and_size));
    // kvrealloc() can report one allocation twice.
    blocks.dedup();
    let sizes = blocks.iter().map(|(_, size)| size.parse::<f64>());
    sizes.sum::<Result<_, _>>().expect("a size in the trace")
}

/// Returns the word that follows `name=` in `line`.
fn field<'a>(line: &'a str, name: &str) -> &'a str {
    let value = |word: &'a str| word.strip_prefix(name)?.strip_prefix('=');
    line.split(' ').find_map(value).expect(line)
}
