// SPDX-License-Identifier: GPL-2.0

//! The memory of a buffer cannot be written once the buffer may have gone.

// error: borrowed data escapes outside of closure

use kernel::prelude::*;
use media::v4l2::vb2::CpuBuffer;

fn write_late(buffer: &mut CpuBuffer) -> Result {
    let mut kept = None;
    buffer.write(0, |memory| {
        kept = Some(memory);
        Ok(())
    })?;
    kept.ok_or(EINVAL)?.write(0, &[0])
}
