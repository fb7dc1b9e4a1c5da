// SPDX-License-Identifier: GPL-2.0

//! The camera that has an imx219 with a lens, behind a max96717, whose driver routes streams.

use super::{sensor::I2C_BUS, Capture, Model, Part, Sensor};
use rcam_tests::system::{I2cRegisters, Vm};

const ADDRESS: u16 = 0x40;
const DEV_ID: u16 = 0x000d;
/// Its highest bit says that the chip is in tunnel mode.
const MIPI_RX_EXT11: u16 = 0x0383;

pub struct SerialCamera<'vm> {
    pub capture: Capture<'vm>,
    pub serializer: Part<'vm>,
    pub sensor: Sensor<'vm>,
    pub lens: Part<'vm>,
}

impl<'vm> SerialCamera<'vm> {
    #[track_caller]
    pub fn new(vm: &'vm Vm) -> Self {
        let camera = Self::without_lens(vm);
        camera.lens.plug();
        camera
    }

    /// Plugs every part but the lens.
    #[track_caller]
    pub fn without_lens(vm: &'vm Vm) -> Self {
        let registers = I2cRegisters::open(vm, I2C_BUS, ADDRESS, 2);
        registers.write(DEV_ID, &[0xbf]);
        registers.write(MIPI_RX_EXT11, &[0x80]);

        let sensor = Sensor::new(vm, Model::Imx219, 0x1b);
        let serializer = Part::new(vm, "i2c", &format!("{I2C_BUS}-{ADDRESS:04x}"));
        let lens = Part::new(vm, "i2c", &format!("{I2C_BUS}-000c"));
        let capture = Capture::new(vm, "capture-serial");
        for part in [&sensor, &serializer, &*capture] {
            part.plug();
        }
        Self {
            capture,
            serializer,
            sensor,
            lens,
        }
    }
}
