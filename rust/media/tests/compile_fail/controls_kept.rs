// SPDX-License-Identifier: GPL-2.0

//! Controls cannot be reached once their lock has been released.

// error: lifetime may not live long enough

use media::v4l2::ctrl::Controls;

fn keep(controls: Controls<'_>) -> Controls<'static> {
    controls
}
