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
use rcam_sim_core::{Camera, MAX_CAMERAS};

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

    let settings = parameters::settings()?;
    let mut cameras = KVec::new();
    for _ in 0..count {
        cameras.push(Camera::new(&settings)?, GFP_KERNEL)?;
    }
    Ok(cameras)
}
