// SPDX-License-Identifier: GPL-2.0

//! A buffer has one owner.

// error: the trait bound `Buffer: Clone` is not satisfied

use media::v4l2::vb2::Buffer;

fn duplicate(buffer: &Buffer) -> Buffer {
    Clone::clone(buffer)
}
