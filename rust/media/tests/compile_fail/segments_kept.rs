// SPDX-License-Identifier: GPL-2.0

//! A scatterlist cannot be walked once the hardware has given its buffer back.

// error: cannot move out of `buffer` because it is borrowed

use kernel::prelude::*;
use media::v4l2::vb2::DmaBuffer;

fn walk_late(buffer: DmaBuffer) -> Result<usize> {
    let segments = buffer.segments(0)?;
    buffer.dma_done().finish(0);
    Ok(segments.count())
}
