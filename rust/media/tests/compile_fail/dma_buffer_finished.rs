// SPDX-License-Identifier: GPL-2.0

//! A buffer that the hardware may be writing cannot go to the application.

// error: no method named `finish` found for struct `DmaBuffer`

use media::v4l2::vb2::Buffer;

fn finish_early(buffer: Buffer) {
    buffer.into_dma().finish(0);
}
