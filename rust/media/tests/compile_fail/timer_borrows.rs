// SPDX-License-Identifier: GPL-2.0

//! A timer, which can be leaked, cannot borrow from its maker.

// error: closure may outlive the current function

use kernel::{prelude::*, sync::static_lock_class, time::Delta};
use media::sim::timer::FrameTimer;

fn borrow() -> Result {
    let wait = Delta::from_secs(1);
    core::mem::forget(FrameTimer::new(static_lock_class!(), || wait)?);
    Ok(())
}
