// SPDX-License-Identifier: GPL-2.0

//! The CPU cannot have a buffer at the same time as the hardware.

// error: use of moved value: `buffer`

use media::v4l2::vb2::{Buffer, CpuBuffer, DmaBuffer};

fn both(buffer: Buffer) -> (DmaBuffer, CpuBuffer) {
    (buffer.into_dma(), buffer.into_cpu())
}
