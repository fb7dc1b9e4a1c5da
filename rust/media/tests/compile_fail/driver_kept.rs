// SPDX-License-Identifier: GPL-2.0

//! A work item cannot reach the driver once the node's mutex has been released.

// error: lifetime may not live long enough

use kernel::prelude::*;
use media::v4l2::vb2::{Handle, Operations};

fn keep<T: Operations>(queue: &Handle<T>) -> Result<&mut T> {
    queue.try_with(|driver| Ok(driver))
}
