// SPDX-License-Identifier: GPL-2.0

//! A buffer cannot be finished twice.

// error: use of moved value: `buffer`

use media::v4l2::vb2::Buffer;

fn complete(buffer: Buffer) {
    buffer.finish(0);
    buffer.fail(0);
}
