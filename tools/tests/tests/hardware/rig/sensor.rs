// SPDX-License-Identifier: GPL-2.0

//! The sensors and bridges. Each is a plain memory on I2C, which keeps what its driver has programmed.

use super::{firmware::Firmware, gpio::Gpio, Part};
use rcam_tests::{
    system::{I2cRegisters, Vm},
    v4l2::{Size, Subdev},
};
use std::ops::Deref;

pub(super) const I2C_BUS: u32 = 1;

/// The pin that holds the ov7670 in power-down.
const OV7670_PWDN: usize = 22;

#[derive(Clone, Copy, Debug)]
pub enum Model {
    Ov5640Parallel,
    Ov5640Csi2,
    Imx219,
    Imx296,
    Mt9m114,
    Ov7670,
    Adv7180,
    Tc358743,
}

impl Model {
    /// The registers that the driver checks before it binds.
    fn identity(self) -> &'static [(u16, [u8; 2])] {
        match self {
            Self::Ov5640Parallel | Self::Ov5640Csi2 => &[(0x300a, [0x56, 0x40])],
            Self::Imx219 => &[(0x0000, [0x02, 0x19])],
            // The device tree names the variant, so its driver does not ask.
            Self::Imx296 => &[],
            // It is in standby.
            Self::Mt9m114 => &[(0x0000, [0x24, 0x81]), (0xdc00, [0, 0x52])],
            // STATUS 1: it has no signal.
            Self::Adv7180 => &[(0x10, [0, 0])],
            // No interrupt is pending. SYS_STATUS: a cable is plugged in, and has a signal.
            Self::Tc358743 => &[(0x0000, [0, 0]), (0x8500, [0, 0]), (0x8520, [0x83, 0])],
            Self::Ov7670 => &[(0x0a, [0x76, 0x73]), (0x1c, [0x7f, 0xa2])],
        }
    }
}

pub struct Sensor<'vm> {
    part: Part<'vm>,
    model: Model,
    gpio: Gpio,
    _firmware: Option<Firmware>,
    pub registers: I2cRegisters,
}

impl<'vm> Sensor<'vm> {
    /// Makes the memory at `address` pass for a `model`. It is not plugged yet.
    pub fn new(vm: &'vm Vm, model: Model, address: u16) -> Self {
        let number_len = if let Model::Ov7670 | Model::Adv7180 = model {
            1
        } else {
            2
        };
        let open = || I2cRegisters::open(vm, I2C_BUS, address, number_len);
        let registers = open();
        for (first, values) in model.identity() {
            registers.write(*first, values);
        }
        Self {
            part: Part::new(vm, "i2c", &format!("{I2C_BUS}-{address:04x}")),
            model,
            gpio: Gpio::new(vm),
            _firmware: matches!(model, Model::Mt9m114).then(|| Firmware::run(open())),
            registers,
        }
    }

    /// The tc358743's driver writes ones to clear INTSTATUS, which in a memory sets it.
    pub fn acknowledge_interrupts(&self) {
        if let Model::Tc358743 = self.model {
            self.registers.write(0x0014, &[0, 0]);
        }
    }

    #[track_caller]
    pub fn subdev(&self) -> Subdev {
        Subdev::open(&self.subdev_path().expect("a sub-device node"))
    }

    /// Clears an imx219's MODE_SELECT and output size, as losing power would.
    pub fn wipe(&self) {
        self.registers.write(0x0100, &[0]);
        self.registers.write(0x016c, &[0; 4]);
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
            // STANDBY and XMSTA.
            Model::Imx296 => {
                let read = |number| self.registers.read::<1>(number)[0];
                (read(0x3000), read(0x300a)) == (0, 0)
            }
            // SYSMGR_NEXT_STATE: it was last told to take a new configuration, not to suspend.
            Model::Mt9m114 => self.registers.read(0xdc00) == [0x28],
            // Power management.
            Model::Adv7180 => self.registers.read(0x0f) == [0x04],
            // CONFCTL: the video buffer is on.
            Model::Tc358743 => self.registers.read::<1>(0x0004)[0] & 1 != 0,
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
            Model::Mt9m114 => pair(0xc868),
            Model::Adv7180 | Model::Tc358743 => panic!("a bridge sends the size of its signal"),
            // FID0_ROIWH1 and FID0_ROIWV1, which count only while it crops.
            Model::Imx296 => {
                let word = |number| u16::from_le_bytes(self.registers.read(number)).into();
                Size::new(word(0x3314), word(0x3316))
            }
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
            Model::Imx296 | Model::Adv7180 => panic!("it has only one kind"),
            // CAM_OUTPUT_FORMAT.
            Model::Mt9m114 => (0xc86c, 0x03),
            // CONFCTL.
            Model::Tc358743 => (0x0004, 0xc0),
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
