// SPDX-License-Identifier: GPL-2.0

//! A simulated board for the rcam capture driver.
//!
//! Each camera is three platform devices: a [`sensor`], a [`dma`] engine, and the capture device
//! that `rcam` binds to. They find each other through software nodes, as real ones do through a
//! device tree, so `rcam` has no code for this module. Cameras come from the module's parameters
//! and from [`configfs`]. One that shows a user's footage has a fourth device, its [`feed`].

#![forbid(unsafe_code)]
#![deny(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod attribute;
mod camera;
mod configfs;
mod control_table;
mod dma;
mod feed;
mod mode_table;
mod parameters;
mod sensor;
mod settings;
mod sizes;
mod socket;
mod table;

use camera::{Camera, MAX_CAMERAS};
use kernel::{driver, platform, prelude::*, InPlaceModule};
use settings::MAX_HOLD_MS;

module! {
    type: RcamSim,
    name: "rcam_sim",
    description: "Simulated sensors and DMA engines for rcam",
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

media::soft_dependency!("rcam");

/// Fields are dropped in this order: the cameras go before their drivers.
#[pin_data]
struct RcamSim {
    #[pin]
    _configfs: kernel::configfs::Subsystem<configfs::Root>,
    _cameras: KVec<Camera>,
    #[pin]
    _sensor_driver: driver::Registration<platform::Adapter<sensor::Driver>>,
    #[pin]
    _dma_driver: driver::Registration<platform::Adapter<dma::Driver>>,
    #[pin]
    _feed_driver: driver::Registration<platform::Adapter<feed::Driver>>,
}

impl InPlaceModule for RcamSim {
    fn init(module: &'static ThisModule) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            _dma_driver <- driver::Registration::new(dma::DRIVER_NAME, module),
            _sensor_driver <- driver::Registration::new(sensor::DRIVER_NAME, module),
            _feed_driver <- driver::Registration::new(feed::DRIVER_NAME, module),
            _cameras: cameras_from_parameters()?,
            _configfs <- configfs::subsystem(),
        })
    }
}

fn cameras_from_parameters() -> Result<KVec<Camera>> {
    let count = module_parameters::cameras.value();
    if count > MAX_CAMERAS {
        pr_err!("cameras must be from 0 to {MAX_CAMERAS}, not {count}\n");
        return Err(EINVAL);
    }

    let hold_ms = module_parameters::hold_ms.value();
    if !(-1..=MAX_HOLD_MS.into()).contains(&i64::from(hold_ms)) {
        pr_err!("hold_ms must be from 0 to {MAX_HOLD_MS}, or -1 for ever, not {hold_ms}\n");
        return Err(EINVAL);
    }

    let mut settings = parameters::settings()?;
    settings.hold_ms = hold_ms.try_into().ok();

    let mut cameras = KVec::new();
    for _ in 0..count {
        cameras.push(Camera::new(&settings)?, GFP_KERNEL)?;
    }
    Ok(cameras)
}
