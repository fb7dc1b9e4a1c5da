// SPDX-License-Identifier: GPL-2.0

//! The kernel's list of DMABUFs.

use std::fs;

/// The number of DMABUFs that exist.
pub fn dmabuf_count() -> usize {
    let list = fs::read_to_string("/sys/kernel/debug/dma_buf/bufinfo").expect("read bufinfo");
    // The last line is like "Total 2 objects, 8192 bytes".
    let count = list.lines().last().and_then(|line| line.split(' ').nth(1));
    count.and_then(|it| it.parse().ok()).expect(&list)
}
