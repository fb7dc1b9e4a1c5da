// SPDX-License-Identifier: GPL-2.0

//! Drivers that use what the `media` crate offers and no driver of this tree needs.
//!
//! The tests that judge them are in `tools/tests/tests/guest/features.rs`.

#![forbid(unsafe_code)]

mod node;
mod sensor;

use kernel::{driver::Registration, faux, platform::Adapter, prelude::*, InPlaceModule};

module! {
    type: Features,
    name: "rust_media_features",
    description: "Uses of the media abstractions, for their tests",
    license: "GPL",
}

#[pin_data]
struct Features {
    _node: faux::Registration,
    _nodes: faux::Registration,
    #[pin]
    _sensor: Registration<Adapter<sensor::Driver>>,
}

impl InPlaceModule for Features {
    fn init(module: &'static ThisModule) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            _node: node::register(c"features", 1)?,
            _nodes: node::register(c"features-many", 9)?,
            _sensor <- Registration::new(c"features-sensor", module),
        })
    }
}
