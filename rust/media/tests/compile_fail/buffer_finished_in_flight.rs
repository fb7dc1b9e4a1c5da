// SPDX-License-Identifier: GPL-2.0

//! A buffer cannot be finished while the hardware has it.

// error: use of moved value: `buffer`

use media::v4l2::vb2::Buffer;

fn queue(buffer: Buffer) {
    let _in_flight = buffer.into_dma();
    buffer.finish(0);
}
