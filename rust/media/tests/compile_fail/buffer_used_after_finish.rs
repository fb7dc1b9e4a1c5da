// SPDX-License-Identifier: GPL-2.0

//! A finished buffer cannot be given to the DMA channel.

// error: use of moved value: `buffer`

use media::{
    pixel::Layout,
    vb2::{Buffer, Writer},
};

fn queue(buffer: Buffer, writer: Writer<'_>, layout: &Layout) {
    buffer.finish(0);
    let _ = writer.fill(buffer, layout);
}
