// SPDX-License-Identifier: GPL-2.0

//! The kernel's list of DMABUFs.

use std::fs;

/// The number and size of all DMABUFs, as in "Total 2 objects, 8192 bytes".
pub fn dmabuf_totals() -> String {
    let list = fs::read_to_string("/sys/kernel/debug/dma_buf/bufinfo").expect("read bufinfo");
    list.lines().last().expect("a line of totals").to_owned()
}
