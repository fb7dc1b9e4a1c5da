// SPDX-License-Identifier: GPL-2.0

//! The BCM2837's DMA controller.
//!
//! QEMU's model runs a whole transfer within the write that starts it, so nothing paces frames.

use rcam_tests::system::{Device, Registers, Vm};

const BASE: u32 = 0x3f00_7000;
const CHANNELS: usize = 15;
const CHANNEL_STRIDE: usize = 0x100;
const CONBLK_AD: usize = 0x04;
const ENABLE: usize = 0xff0;

/// The controller. Dropping this leaves it bound and running.
pub struct Dma {
    registers: Registers,
    device: Device,
}

impl Dma {
    pub fn new(vm: &Vm) -> Self {
        Self {
            registers: Registers::map(vm, BASE),
            device: Device::new("platform", "3f007000.dma-controller"),
        }
    }

    /// A transfer that starts from now on never ends, as if the sensor sent nothing.
    pub fn stall(&self) {
        self.registers.write(ENABLE, 0);
    }

    /// A transfer that starts from now on runs. One that has stalled stays so.
    pub fn resume(&self) {
        self.registers.write(ENABLE, (1 << CHANNELS) - 1);
    }

    /// Whether any channel has a transfer that it has not finished.
    pub fn is_busy(&self) -> bool {
        (0..CHANNELS).any(|n| self.registers.read(n * CHANNEL_STRIDE + CONBLK_AD) != 0)
    }

    pub fn unplug(&self) {
        self.device.unbind();
    }

    pub fn plug(&self) {
        if self.device.driver().is_none() {
            self.device.bind("bcm2835-dma");
        }
    }
}

impl Drop for Dma {
    fn drop(&mut self) {
        self.resume();
        self.plug();
    }
}
