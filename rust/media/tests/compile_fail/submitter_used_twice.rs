// SPDX-License-Identifier: GPL-2.0

//! A submitter starts one transfer.

// error: use of moved value: `submitter`

use kernel::prelude::*;
use media::{helpers::capture::Submitter, pixel::Layout, v4l2::vb2::Buffer};

fn fill_two(submitter: Submitter<'_>, first: Buffer, second: Buffer, layout: &Layout) -> Result {
    submitter.fill(first, layout)?;
    submitter.fill(second, layout)
}
