// SPDX-License-Identifier: GPL-2.0

//! The registers of emulated hardware, behind its driver's back.

use super::Vm;
use crate::sys::{ioctl, mapping::Mapping};
use nix::libc::O_SYNC;
use std::{
    fs::File,
    os::{fd::AsFd, unix::fs::OpenOptionsExt},
};

/// A page of memory-mapped registers of 32 bits.
pub struct Registers(Mapping);

impl Registers {
    /// Maps the page at the physical address `base`.
    #[track_caller]
    pub fn map(_vm: &Vm, base: u32) -> Self {
        let memory = File::options()
            .read(true)
            .write(true)
            .custom_flags(O_SYNC)
            .open("/dev/mem")
            .expect("open /dev/mem");
        Self(Mapping::of_file(memory.as_fd(), base, 4096).expect("map registers"))
    }

    /// Reads the register at `offset`.
    pub fn read(&self, offset: usize) -> u32 {
        self.0.read_word(offset)
    }

    /// Writes the register at `offset`.
    pub fn write(&self, offset: usize, value: u32) {
        self.0.write_word(offset, value);
    }
}

/// The byte-wide registers of a chip on an I2C bus.
pub struct I2cRegisters {
    bus: File,
    address: u16,
    number_len: usize,
}

impl I2cRegisters {
    /// Reaches the chip at `address`, whose register numbers are `number_len` bytes long.
    #[track_caller]
    pub fn open(_vm: &Vm, bus: u32, address: u16, number_len: usize) -> Self {
        let path = format!("/dev/i2c-{bus}");
        let bus = File::options().read(true).write(true).open(&path);
        let bus = bus.expect(&path);
        Self {
            bus,
            address,
            number_len,
        }
    }

    fn transfer(&self, first: u16, sent: &[u8], received: &mut [u8]) {
        let number = first.to_be_bytes();
        let mut message = [&number[number.len() - self.number_len..], sent].concat();
        ioctl::i2c_transfer(self.bus.as_fd(), self.address, &mut message, received)
            .expect("I2C_RDWR");
    }

    /// Writes `values` to the registers from `first` on.
    pub fn write(&self, first: u16, values: &[u8]) {
        self.transfer(first, values, &mut []);
    }

    /// Reads `N` registers from `first` on.
    pub fn read<const N: usize>(&self, first: u16) -> [u8; N] {
        let mut values = [0; N];
        self.transfer(first, &[], &mut values);
        values
    }
}
