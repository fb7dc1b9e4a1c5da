// SPDX-License-Identifier: GPL-2.0

//! A finished buffer cannot be given to the DMA channel.

// error: use of moved value: `buffer`

use media::{helpers::capture::Submitter, pixel::Layout, v4l2::vb2::Buffer};

fn queue(buffer: Buffer, submitter: Submitter<'_>, layout: &Layout) {
    buffer.finish(0);
    let _ = submitter.fill(buffer, layout);
}
