// SPDX-License-Identifier: GPL-2.0

//! A buffer cannot be finished while the DMA channel has it.

// error: use of moved value: `buffer`

use media::{
    pixel::Layout,
    vb2::{Buffer, Writer},
};

fn queue(buffer: Buffer, writer: Writer<'_>, layout: &Layout) {
    let _ = writer.fill(buffer, layout);
    buffer.finish(0);
}
