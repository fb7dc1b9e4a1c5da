// SPDX-License-Identifier: GPL-2.0

//! Drivers that misuse the `media` crate in ways that compile, and have to be refused at run time.
//!
//! Each parameter makes a board that commits one misuse. The tests that judge the outcome are in
//! `tools/tests/tests/guest/misuse.rs`. Never load this module elsewhere.
//!
//! These drivers name everything by the paths of the first release, and so test those too.

#![deny(unsafe_code)]

mod addressing;
mod channel;
mod controls;
mod properties;

use kernel::{driver::Registration, platform::Adapter, prelude::*, InPlaceModule};
use media::board::{Board, Builder, Value};

module! {
    type: Misuse,
    name: "rust_media_misuse",
    description: "Deliberate misuse of the media abstractions, for their tests",
    license: "GPL",
    params: {
        mistyped_properties: bool {
            default: false,
            description: "Read numbers as strings, and a string as numbers",
        },
        mistyped_reference: bool {
            default: false,
            description: "Read an endpoint's remote-endpoint as a string",
        },
        numeric_label: bool {
            default: false,
            description: "Give rcam a number as its label",
        },
        built_in_c_driver: bool {
            default: false,
            description: "Make a device for serial8250",
        },
        modular_c_driver: bool {
            default: false,
            description: "Make a device for idma64",
        },
        repeated_control: bool {
            default: false,
            description: "Register a sensor whose table has a control twice",
        },
        firmware_control: bool {
            default: false,
            description: "Register a sensor whose table has a control that the firmware gives",
        },
        late_engine: bool {
            default: false,
            description: "Register a DMA engine for a device that may have mappings",
        },
    },
}

media::soft_dependency!("rcam");

/// The name of the device that commits the misuse.
const DEVICE: &CStr = c"misuse.0";

/// Fields are dropped in this order: the board goes before its drivers.
#[pin_data]
struct Misuse {
    _board: Board,
    #[pin]
    _addressing: Registration<Adapter<addressing::Driver>>,
    #[pin]
    _channel: Registration<Adapter<channel::Driver>>,
    #[pin]
    _controls: Registration<Adapter<controls::Driver>>,
    #[pin]
    _properties: Registration<Adapter<properties::Driver>>,
}

impl InPlaceModule for Misuse {
    fn init(module: &'static ThisModule) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            _addressing <- Registration::new(addressing::DRIVER_NAME, module),
            _channel <- Registration::new(channel::DRIVER_NAME, module),
            _controls <- Registration::new(controls::DRIVER_NAME, module),
            _properties <- Registration::new(properties::DRIVER_NAME, module),
            _board: board_from_parameters()?,
        })
    }
}

fn board_from_parameters() -> Result<Board> {
    let mut board = Builder::new();
    if module_parameters::mistyped_properties.value() {
        properties::add_values(&mut board)?;
    } else if module_parameters::mistyped_reference.value() {
        properties::add_reference(&mut board)?;
    } else if module_parameters::numeric_label.value() {
        board.device(DEVICE, c"rcam", &[(c"label", Value::Number(1))], ())?;
    } else if module_parameters::built_in_c_driver.value() {
        // Without platform data this driver binds, and does nothing.
        board.device(DEVICE, c"serial8250", &[], ())?;
    } else if module_parameters::modular_c_driver.value() {
        // Without an interrupt this driver logs an error, and touches nothing.
        board.device(DEVICE, c"idma64", &[], ())?;
    } else if module_parameters::repeated_control.value() {
        board.device(DEVICE, controls::DRIVER_NAME, &[], controls::REPEATED)?;
    } else if module_parameters::firmware_control.value() {
        let front = [(c"orientation", Value::Number(0))];
        board.device(DEVICE, controls::DRIVER_NAME, &front, controls::ORIENTATION)?;
    } else if module_parameters::late_engine.value() {
        board.device(DEVICE, addressing::DRIVER_NAME, &[], ())?;
    }
    board.register()
}
