// SPDX-License-Identifier: GPL-2.0

//! Habits of drivers in C that our nodes meet, and that no emulated machine has a device for.
//!
//! Each is a misc device. The tests that use them are in `tools/tests/tests/guest/peers.rs`. Never
//! load this module elsewhere.

mod gpu;
mod unlocked;

use kernel::{
    miscdevice::{MiscDeviceOptions, MiscDeviceRegistration},
    prelude::*,
    InPlaceModule,
};

module! {
    type: Peers,
    name: "rust_media_peers",
    description: "Habits of other drivers, for the tests of the media abstractions",
    license: "GPL",
    imports_ns: ["DMA_BUF"],
}

#[pin_data]
struct Peers {
    #[pin]
    _gpu: MiscDeviceRegistration<gpu::Object>,
    #[pin]
    _unlocked: MiscDeviceRegistration<unlocked::Caller>,
}

impl InPlaceModule for Peers {
    fn init(_module: &'static ThisModule) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            _gpu <- MiscDeviceRegistration::register(MiscDeviceOptions { name: c"peer-gpu" }),
            _unlocked <- MiscDeviceRegistration::register(MiscDeviceOptions {
                name: c"peer-unlocked",
            }),
        })
    }
}
