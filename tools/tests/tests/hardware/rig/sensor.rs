// SPDX-License-Identifier: GPL-2.0

//! The sensors. Each is a plain memory on I2C, which keeps what its driver has programmed.

use super::{gpio::Gpio, Part};
use rcam_tests::{
    system::{I2cRegisters, Vm},
    v4l2::{Size, Subdev},
};
use std::ops::Deref;

const I2C_BUS: u32 = 1;

/// The pin that holds the ov7670 in power-down.
const OV7670_PWDN: usize = 22;

#[derive(Clone, Copy, Debug)]
pub enum Model {
    Ov5640Parallel,
    Ov5640Csi2,
    Imx219,
    Ov7670,
}

impl Model {
    /// The registers that the driver checks before it binds.
    fn identity(self) -> &'static [(u16, [u8; 2])] {
        match self {
            Self::Ov5640Parallel | Self::Ov5640Csi2 => &[(0x300a, [0x56, 0x40])],
            Self::Imx219 => &[(0x0000, [0x02, 0x19])],
            Self::Ov7670 => &[(0x0a, [0x76, 0x73]), (0x1c, [0x7f, 0xa2])],
        }
    }
}

pub struct Sensor<'vm> {
    part: Part<'vm>,
    model: Model,
    gpio: Gpio,
    pub registers: I2cRegisters,
}

impl<'vm> Sensor<'vm> {
    /// Makes the memory at `address` pass for a `model`. It is not plugged yet.
    pub fn new(vm: &'vm Vm, model: Model, address: u16) -> Self {
        let number_len = if let Model::Ov7670 = model { 1 } else { 2 };
        let registers = I2cRegisters::open(vm, I2C_BUS, address, number_len);
        for (first, values) in model.identity() {
            registers.write(*first, values);
        }
        Self {
            part: Part::new(vm, "i2c", &format!("{I2C_BUS}-{address:04x}")),
            model,
            gpio: Gpio::new(vm),
            registers,
        }
    }

    #[track_caller]
    pub fn subdev(&self) -> Subdev {
        Subdev::open(&self.subdev_path().expect("a sub-device node"))
    }

    /// Whether the real chip would now send frames.
    pub fn is_streaming(&self) -> bool {
        match self.model {
            // SYSTEM CTRL0: out of software power-down.
            Model::Ov5640Parallel => self.registers.read(0x3008) == [0x02],
            // MIPI CONTROL 00: the lanes are up.
            Model::Ov5640Csi2 => self.registers.read(0x300e) == [0x45],
            // MODE_SELECT.
            Model::Imx219 => self.registers.read(0x0100) == [0x01],
            // It streams whenever it has power.
            Model::Ov7670 => !self.gpio.is_high(OV7670_PWDN),
        }
    }

    /// The size of the frames that it would send.
    pub fn size(&self) -> Size {
        let pair = |first| {
            let word = |number| u16::from_be_bytes(self.registers.read(number)).into();
            Size::new(word(first), word(first + 2))
        };
        match self.model {
            Model::Ov5640Parallel | Model::Ov5640Csi2 => pair(0x3808),
            Model::Imx219 => pair(0x016c),
            // COM7.
            Model::Ov7670 => match self.registers.read::<1>(0x12)[0] & 0x38 {
                0x00 => Size::new(640, 480),
                0x10 => Size::new(320, 240),
                0x20 => Size::new(352, 288),
                other => panic!("COM7 selects the size {other:#x}"),
            },
        }
    }

    /// The bits that select the kind of samples.
    pub fn sample_bits(&self) -> u8 {
        let (number, mask) = match self.model {
            // FORMAT CONTROL 00.
            Model::Ov5640Parallel | Model::Ov5640Csi2 => (0x4300, 0xff),
            // CSI_DATA_FORMAT_A.
            Model::Imx219 => (0x018c, 0xff),
            // COM7.
            Model::Ov7670 => (0x12, 0x05),
        };
        self.registers.read::<1>(number)[0] & mask
    }
}

impl<'vm> Deref for Sensor<'vm> {
    type Target = Part<'vm>;

    fn deref(&self) -> &Part<'vm> {
        &self.part
    }
}
