// SPDX-License-Identifier: GPL-2.0

//! Makes simulated cameras, from the module's [`parameters`] and through [`configfs`].

#![forbid(unsafe_code)]
#![deny(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod configfs;
mod parameters;

use kernel::{prelude::*, InPlaceModule};
use media::compat::parameter_value;
use rcam_sim_core::{Camera, MAX_CAMERAS, MAX_HOLD_MS};

module! {
    type: RcamSim,
    name: "rcam_sim",
    description: "Simulated cameras for rcam",
    license: "GPL",
    params: {
        cameras: u32 {
            default: 1,
            description: "Number of cameras to make, from 0 to 64",
        },
        hold_ms: i32 {
            default: 1000,
            description: "How long the last fed frame stays, up to 86400000; -1 for ever",
        },
    },
}

#[pin_data]
struct RcamSim {
    #[pin]
    _configfs: kernel::configfs::Subsystem<configfs::Root>,
    _cameras: KVec<Camera>,
}

impl InPlaceModule for RcamSim {
    fn init(_module: &'static ThisModule) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            _cameras: cameras_from_parameters()?,
            _configfs <- configfs::subsystem(),
        })
    }
}

fn cameras_from_parameters() -> Result<KVec<Camera>> {
    let count = parameter_value(&module_parameters::cameras);
    if count > MAX_CAMERAS {
        pr_err!("cameras must be from 0 to {MAX_CAMERAS}, not {count}\n");
        return Err(EINVAL);
    }

    let hold_ms = parameter_value(&module_parameters::hold_ms);
    if !(-1..=MAX_HOLD_MS.into()).contains(&i64::from(hold_ms)) {
        pr_err!("hold_ms must be from 0 to {MAX_HOLD_MS}, or -1 for ever, not {hold_ms}\n");
        return Err(EINVAL);
    }

    let mut settings = parameters::settings()?;
    settings.set_display("hold_ms", hold_ms)?;

    let mut cameras = KVec::new();
    for _ in 0..count {
        cameras.push(Camera::new(&settings)?, GFP_KERNEL)?;
    }
    Ok(cameras)
}
