// SPDX-License-Identifier: GPL-2.0

//! The I2C wires of the imx219s. They pass a switch that the kernel does not know of.

use super::sensor::I2C_BUS;
use rcam_tests::system::{I2cRegisters, Vm};

const SWITCH: u16 = 0x70;
const FIRST_CHANNEL: u8 = 1;

/// While this lives, no imx219 acknowledges its address.
pub struct Cable(I2cRegisters);

impl Cable {
    pub fn pull(vm: &Vm) -> Self {
        // The switch has one register, which therefore has no number.
        let switch = I2cRegisters::open(vm, I2C_BUS, SWITCH, 0);
        switch.write(0, &[0]);
        Self(switch)
    }
}

impl Drop for Cable {
    fn drop(&mut self) {
        self.0.write(0, &[FIRST_CHANNEL]);
    }
}
