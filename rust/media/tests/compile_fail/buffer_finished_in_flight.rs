// SPDX-License-Identifier: GPL-2.0

//! A buffer cannot be finished while the DMA channel has it.

// error: use of moved value: `buffer`

use media::{helpers::capture::Submitter, pixel::Layout, v4l2::vb2::Buffer};

fn queue(buffer: Buffer, submitter: Submitter<'_>, layout: &Layout) {
    let _ = submitter.fill(buffer, layout);
    buffer.finish(0);
}
