// SPDX-License-Identifier: GPL-2.0

//! A writer starts one transfer.

// error: use of moved value: `writer`

use kernel::prelude::*;
use media::{
    pixel::Layout,
    vb2::{Buffer, Writer},
};

fn fill_two(writer: Writer<'_>, first: Buffer, second: Buffer, layout: &Layout) -> Result {
    writer.fill(first, layout)?;
    writer.fill(second, layout)
}
