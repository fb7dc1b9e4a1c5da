// SPDX-License-Identifier: GPL-2.0

//! The pins of the BCM2837.

use rcam_tests::system::{Registers, Vm};

const BASE: u32 = 0x3f20_0000;
const GPFSEL0: usize = 0x00;
const GPLEV0: usize = 0x34;

pub struct Gpio(Registers);

impl Gpio {
    pub fn new(vm: &Vm) -> Self {
        Self(Registers::map(vm, BASE))
    }

    pub fn is_high(&self, pin: usize) -> bool {
        self.0.read(GPLEV0 + pin / 32 * 4) & (1 << (pin % 32)) != 0
    }

    /// Gives `pin` to its first alternative function.
    pub fn select_alt0(&self, pin: usize) {
        let (register, shift) = (GPFSEL0 + pin / 10 * 4, pin % 10 * 3);
        let others = self.0.read(register) & !(0b111 << shift);
        self.0.write(register, others | (0b100 << shift));
    }
}
