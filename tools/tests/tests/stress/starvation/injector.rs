// SPDX-License-Identifier: GPL-2.0

//! Failing each allocation of a call in turn.
//!
//! See `Documentation/fault-injection/fault-injection.rst` in the kernel's source.

use super::symbols;
use crate::effort::{self, amount, figure};
use rcam_tests::{system::Vm, Errno, Result};
use std::{
    fs::{self, File},
    os::unix::fs::FileExt,
    sync::Once,
};

/// The slab caches of the debug kernel's checkers, which give up if they get no memory. The DMA
/// API checks keep their records in a radix tree.
const CHECKERS: [&str; 4] = [
    "debug_objects_cache",
    "kmemleak_object",
    "kmemleak_scan_area",
    "radix_tree_node",
];

const SLAB: &str = "failslab";
const PAGES: &str = "fail_page_alloc";

fn set(allocator: &str, setting: &str, value: u64) {
    let path = format!("/sys/kernel/debug/{allocator}/{setting}");
    fs::write(&path, value.to_string()).expect(&path);
}

/// Lets every allocation fail, also one that could wait. None does until a thread asks for it.
fn configure() {
    for allocator in [SLAB, PAGES] {
        set(allocator, "ignore-gfp-wait", 0);
        set(allocator, "stacktrace-depth", 32);
        set(allocator, "verbose", 0);
    }
    set(PAGES, "ignore-gfp-highmem", 0);
    set(PAGES, "min-order", 0);

    set(SLAB, "cache-filter", 1);
    for cache in fs::read_dir("/sys/kernel/slab").unwrap() {
        let cache = cache.unwrap().path();
        if !CHECKERS.iter().any(|name| cache.ends_with(name)) {
            fs::write(cache.join("failslab"), "1").unwrap();
        }
    }
}

/// Has the injectors `require` or `reject` a call chain with one of `functions` in it.
fn filter(rule: &str, functions: &[&str]) {
    let addresses = symbols::span(functions);
    for allocator in [SLAB, PAGES] {
        set(allocator, &format!("{rule}-start"), addresses.start);
        set(allocator, &format!("{rule}-end"), addresses.end);
    }
}

/// The failure of one allocation.
pub struct Fault {
    /// Which one, from 1 on.
    step: u32,
    /// How many the call has made, as far as that one.
    reached: u32,
}

impl Fault {
    /// Makes `call`, in which this thread suffers the failure.
    pub fn during<T>(&mut self, call: impl FnOnce() -> T) -> T {
        let mut options = File::options();
        options.read(true).write(true);
        let countdown = options.open("/proc/thread-self/fail-nth").unwrap();
        let mut left = [0; 16];

        let step = self.step.to_string();
        countdown.write_at(step.as_bytes(), 0).unwrap();
        let result = call();
        let len = countdown.read_at(&mut left, 0).unwrap();
        countdown.write_at(b"0", 0).unwrap();

        let left = String::from_utf8_lossy(&left[..len]);
        self.reached = self.step - left.trim().parse::<u32>().unwrap();
        result
    }
}

/// Tries a call with each of its allocations failing: all in the soak, and otherwise a sample.
pub struct Sweep<'a> {
    /// What is called.
    pub name: &'a str,
    /// The kernel function whose allocations fail, together with those of all that it calls.
    pub within: &'a str,
    /// The functions whose allocations are spared, and with them any that lie between in memory.
    pub except: &'a [&'a str],
    /// The size of the sample.
    pub sample: usize,
    /// The errors that the call may give.
    pub errors: &'a [Errno],
    /// Words of each message with which the kernel may report a failed allocation of this call.
    pub messages: &'a [&'a [&'a str]],
}

impl Sweep<'_> {
    /// Runs `round` for each step. It makes the call [during](Fault::during) the fault, checks what
    /// that has left, and returns the call's result. A call may well succeed in spite of a fault.
    #[track_caller]
    pub fn run(&self, vm: &Vm, mut round: impl FnMut(&mut Fault) -> Result<()>) {
        static CONFIGURED: Once = Once::new();
        CONFIGURED.call_once(configure);
        filter("require", &[self.within]);
        filter("reject", self.except);

        let name = self.name;
        let mut attempt = |step| {
            println!("{name}: step {step}");
            let mut fault = Fault { step, reached: 0 };
            let result = round(&mut fault);
            if fault.reached == step {
                for words in self.messages {
                    vm.claim_log(words);
                }
            }
            (fault.reached, result)
        };

        let (count, result) = attempt(i32::MAX as u32);
        assert_eq!(result, Ok(()), "{name}, with no fault");
        let mut steps: Vec<_> = (1..=count).collect();
        effort::rng().shuffle(&mut steps);

        // The count varies a little, since a slab cache needs a new page now and then.
        let (mut faults, mut refusals) = (0, 0);
        for step in steps {
            let (reached, result) = attempt(step);
            faults += usize::from(reached == step);
            effort::so_far("failed allocations", faults as u64);
            if let Err(error) = result {
                assert_eq!(reached, step, "{name} gives {error} with no fault");
                assert!(self.errors.contains(&error), "{name} gives {error}");
                refusals += 1;
            }
            if faults >= amount(self.sample, usize::MAX) && refusals > 0 {
                break;
            }
        }
        assert_ne!(refusals, 0, "no fault had an effect on {name}");

        let what = format!("of {count} allocations failed in {name}, {refusals} with an error");
        figure(&what, faults as u64);
    }
}
