// SPDX-License-Identifier: GPL-2.0

//! A finished buffer cannot be given to the hardware.

// error: use of moved value: `buffer`

use media::v4l2::vb2::Buffer;

fn queue(buffer: Buffer) {
    buffer.finish(0);
    let _in_flight = buffer.into_dma();
}
