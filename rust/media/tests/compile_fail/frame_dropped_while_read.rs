// SPDX-License-Identifier: GPL-2.0

//! A fed frame cannot go back to the application while it is being read.

// error: cannot move out of `frame` because it is borrowed

use kernel::prelude::*;
use media::helpers::output::Frame;

fn give_back_early(frame: Frame) -> Result {
    frame.read(|bytes| {
        drop(frame);
        bytes.read(0, &mut [0])
    })
}
