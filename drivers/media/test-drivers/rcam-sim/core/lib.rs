// SPDX-License-Identifier: GPL-2.0

//! The devices of a simulated board for the rcam capture driver.
//!
//! Each [`Camera`] is three platform devices: a sensor, a DMA engine, and the capture device that
//! `rcam` binds to. They find each other through software nodes, as real ones do through a device
//! tree. A camera that shows a user's footage has a fourth device, its feed.
//!
//! This module has their drivers, and makes no camera by itself. `rcam_sim` and
//! `rcam_v4l2loopback` do, each from [`Settings`] that it reads in its own way.

#![forbid(unsafe_code)]
#![deny(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::panic,
    clippy::unwrap_used
)]

mod attribute;
mod camera;
mod choices;
mod control_table;
mod dma;
mod feed;
mod lines;
mod modes;
mod sensor;
mod settings;
mod sizes;
mod socket;

pub use attribute::parse_switch;
pub use camera::{Camera, MAX_CAMERAS};
pub use settings::{Settings, MAX_CARD};
pub use sizes::SMALLEST_WINDOW;

use kernel::{driver, platform, prelude::*, InPlaceModule};

module! {
    type: Drivers,
    name: "rcam_sim_core",
    description: "Simulated sensors and DMA engines for rcam",
    license: "GPL",
}

media::soft_dependency!("rcam");

#[pin_data]
struct Drivers {
    #[pin]
    _sensor: driver::Registration<platform::Adapter<sensor::Driver>>,
    #[pin]
    _dma: driver::Registration<platform::Adapter<dma::Driver>>,
    #[pin]
    _feed: driver::Registration<platform::Adapter<feed::Driver>>,
}

impl InPlaceModule for Drivers {
    fn init(module: &'static ThisModule) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            _dma <- driver::Registration::new(dma::DRIVER_NAME, module),
            _sensor <- driver::Registration::new(sensor::DRIVER_NAME, module),
            _feed <- driver::Registration::new(feed::DRIVER_NAME, module),
        })
    }
}
