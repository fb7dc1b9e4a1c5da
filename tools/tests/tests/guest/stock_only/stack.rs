// SPDX-License-Identifier: GPL-2.0

//! How much of a task's 16 KiB of kernel stack the drivers use. Rust copies large values freely.

use crate::common::*;
use rcam_tests::system::{Camera, Program, Scratch, Vm, FEED, METADATA};
use std::fs;

/// Leaves room for what a real sensor's driver and its bus, or memory reclaim, put on top.
const LIMIT: u32 = 10 << 10;

/// The deepest call is a sensor's, during a probe that a write to configfs has caused.
#[test]
fn making_and_using_a_camera_leaves_room_on_the_stack() {
    let vm = Vm::enter();
    let scratch = Scratch::new(&vm);
    let root = scratch.join("tracing");
    fs::create_dir(&root).unwrap();
    Program::new(&vm, "mount")
        .words("-t tracefs tracefs")
        .arg(&root)
        .run();
    let tracing = |name| root.join(name);
    let switch = |state| fs::write("/proc/sys/kernel/stack_tracer_enabled", state).unwrap();

    // The tracer sees no Rust function, but each path ends in one of these.
    fs::write(tracing("stack_trace_filter"), "mutex_lock __kmalloc*").unwrap();
    fs::write(tracing("stack_max_size"), "0").unwrap();
    switch("1");
    check_works(&Camera::new(&vm, &[FEED, METADATA]));
    switch("0");

    let trace = fs::read_to_string(tracing("stack_trace")).unwrap();
    Program::new(&vm, "umount").arg(&root).run();
    println!("{trace}");

    // A system call begins at a random depth.
    let depth_at = |words| {
        let line = trace.lines().find(|line| line.contains(words)).unwrap();
        let depth = line.split_whitespace().nth(1).unwrap();
        depth.parse::<u32>().unwrap()
    };
    assert!(trace.contains("rcam") && depth_at(" 0) ") - depth_at("do_syscall_64") < LIMIT);
}
