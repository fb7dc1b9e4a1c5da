// SPDX-License-Identifier: GPL-2.0

//! A V4L2 device cannot be used after its parent has been unbound.

// error: lifetime may not live long enough

use kernel::{
    device::{Bound, Device},
    prelude::*,
};
use media::v4l2::{self, Identity};

fn keep(parent: &Device<Bound>, identity: Identity<'_>) -> Result<&'static v4l2::Device> {
    v4l2::Device::register(parent, identity)
}
