// SPDX-License-Identifier: GPL-2.0

//! A buffer has an address only while it is lent to the hardware.

// error: no method named `dma_address` found for struct `Buffer`

use media::v4l2::vb2::DmaBuffer;

fn address(buffer: DmaBuffer) {
    let _ = buffer.dma_done().dma_address(0);
}
