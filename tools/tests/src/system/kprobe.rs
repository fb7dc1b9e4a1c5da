// SPDX-License-Identifier: GPL-2.0

//! Seeing the calls of a function of the kernel.

use super::{check_clean_up, Vm};
use std::{fs, marker::PhantomData};

const TRACING: &str = "/sys/kernel/tracing";
const EVENT: &str = "rcam_test";

fn set(file: &str, value: &str) -> std::io::Result<()> {
    fs::write(format!("{TRACING}/{file}"), value)
}

/// Records the calls of one function, until it is dropped. There can be one at a time.
pub struct Kprobe<'vm>(PhantomData<&'vm Vm>);

impl<'vm> Kprobe<'vm> {
    /// Records the `argument` of each call of `function`. The first has the number 1.
    #[track_caller]
    pub fn new(_vm: &'vm Vm, function: &str, argument: u32) -> Self {
        let probe = format!("p:{EVENT} {function} value=$arg{argument}:u32");
        set("kprobe_events", &probe).expect("add the probe");
        set("trace", "").expect("clear the trace");
        set(&format!("events/kprobes/{EVENT}/enable"), "1").expect("enable the probe");
        Self(PhantomData)
    }

    /// The argument of each call so far.
    pub fn calls(&self) -> Vec<u32> {
        let trace = fs::read_to_string(format!("{TRACING}/trace")).expect("read the trace");
        let values = trace.lines().filter_map(|line| line.split_once(" value="));
        values.map(|(_, it)| it.parse().expect(it)).collect()
    }
}

impl Drop for Kprobe<'_> {
    fn drop(&mut self) {
        let disabled = set(&format!("events/kprobes/{EVENT}/enable"), "0");
        check_clean_up("removing a probe", disabled.and(set("kprobe_events", "")));
    }
}
