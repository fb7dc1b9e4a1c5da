// SPDX-License-Identifier: GPL-2.0

//! A queue has to say how its hardware is stopped.

// error: missing: `stop_streaming`

use kernel::prelude::*;
use media::v4l2::vb2::{Buffer, Handle, Operations, PlaneSizes};

struct Runaway;

impl Operations for Runaway {
    fn queue_setup(&self) -> PlaneSizes {
        [1, 0, 0]
    }

    fn buf_queue(&mut self, _buffer: Buffer) -> Result {
        Ok(())
    }

    fn start_streaming(&mut self, _queue: Handle<Self>) -> Result {
        Ok(())
    }
}
