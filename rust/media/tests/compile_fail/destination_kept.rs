// SPDX-License-Identifier: GPL-2.0

//! A simulated engine cannot write to a frame after completing it.

// error: borrowed data escapes outside of closure

use media::sim::engine::{Cursor, Engine};

fn write_late(engine: &Engine) {
    let mut kept = None;
    engine.write_frame(|frame| {
        kept = Some(frame);
        Ok(())
    });
    if let Some(frame) = kept {
        let _ = frame.write(&mut Cursor::default(), [0u8].as_slice().into());
    }
}
