// SPDX-License-Identifier: GPL-2.0

//! A device's wiring cannot be used after it has been unbound.

// error: lifetime may not live long enough

use kernel::{
    device::{Bound, Device},
    prelude::*,
};
use media::sim::board;

fn keep(dev: &Device<Bound>) -> Result<&'static u32> {
    board::wiring(dev)
}
