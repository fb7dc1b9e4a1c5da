// SPDX-License-Identifier: GPL-2.0

//! The bytes of a fed frame cannot be read once its buffer may have gone.

// error: borrowed data escapes outside of closure

use kernel::prelude::*;
use media::helpers::output::Frame;

fn read_late(frame: &Frame) -> Result {
    let mut kept = None;
    frame.read(|bytes| {
        kept = Some(bytes);
        Ok(())
    })?;
    kept.ok_or(EINVAL)?.read(0, &mut [0])
}
