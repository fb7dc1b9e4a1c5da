// SPDX-License-Identifier: GPL-2.0

//! The processor time of the whole system.
//!
//! Under emulation the kernel's idle time is wrong, so this adds up the busy time instead.

use crate::samples::ms;
use std::{fs, thread, time::Duration};

/// The unit of `/proc/stat`.
const USER_TICK: Duration = Duration::from_millis(10);

/// How many frames one measurement spans.
const FRAMES: u32 = 24;

fn column(line: &str, index: usize) -> u64 {
    let field = line.split_whitespace().nth(index);
    field.and_then(|it| it.parse().ok()).expect(line)
}

/// How long all processors have run tasks and interrupts.
fn busy() -> Duration {
    // A task's time is counted when it sleeps, so let whoever has woken us do that.
    thread::sleep(Duration::from_millis(1));

    let tasks = fs::read_to_string("/proc/schedstat").expect("read /proc/schedstat");
    let processors = tasks.lines().filter(|line| line.starts_with("cpu"));
    let tasks = Duration::from_nanos(processors.map(|line| column(line, 7)).sum());

    let totals = fs::read_to_string("/proc/stat").expect("read /proc/stat");
    let (hard, soft) = (column(&totals, 6), column(&totals, 7));
    tasks + USER_TICK * u32::try_from(hard + soft).expect("a short uptime")
}

/// Returns the milliseconds that the system spends for each call of `frame`.
pub fn per_frame(mut frame: impl FnMut()) -> f64 {
    // Nothing must be left over from before, and the reading costs something itself.
    let mut after = |frames| {
        (0..frames).for_each(|_| frame());
        busy()
    };
    let [first, second, last] = [3, 1, 1 + FRAMES].map(&mut after);
    ms((last - second).saturating_sub(second - first)) / f64::from(FRAMES)
}
