// SPDX-License-Identifier: GPL-2.0

//! The BCM2837's DMA controller.
//!
//! QEMU's model runs a whole transfer within the write that starts it, so nothing paces frames.

use super::Part;
use rcam_tests::system::{Registers, Vm};

const BASE: u32 = 0x3f00_7000;
const CHANNELS: usize = 15;
const CHANNEL_STRIDE: usize = 0x100;
const CONBLK_AD: usize = 0x04;
const ENABLE: usize = 0xff0;

/// The controller. Dropping this leaves it running.
pub struct Dma(Registers);

impl Dma {
    pub fn new(vm: &Vm) -> Self {
        Self(Registers::map(vm, BASE))
    }

    /// A transfer that starts from now on never ends, as if the sensor sent nothing.
    pub fn stall(&self) {
        self.0.write(ENABLE, 0);
    }

    /// A transfer that starts from now on runs. One that has stalled stays so.
    pub fn resume(&self) {
        self.0.write(ENABLE, (1 << CHANNELS) - 1);
    }

    /// Whether any channel has a transfer that it has not finished.
    pub fn is_busy(&self) -> bool {
        (0..CHANNELS).any(|n| self.0.read(n * CHANNEL_STRIDE + CONBLK_AD) != 0)
    }
}

impl Drop for Dma {
    fn drop(&mut self) {
        self.resume();
    }
}

/// A channel that is a controller of its own, and that can be plugged once in a boot: see
/// `tools/machine/pi/spare.dtsi`.
pub fn spare_dma(vm: &Vm, number: u16) -> Part<'_> {
    let base = BASE as usize + (8 + usize::from(number)) * CHANNEL_STRIDE;
    Part::new(vm, "platform", &format!("{base:x}.dma-controller")).forced_to("bcm2835-dma")
}
