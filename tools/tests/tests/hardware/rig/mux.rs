// SPDX-License-Identifier: GPL-2.0

//! The cameras that have two sensors behind a `video-mux`.

use super::{gpio::Gpio, Capture, Model, Part, Sensor};
use rcam_tests::{system::Vm, uapi::*, v4l2::text, Result};

/// A sink pad of the multiplexer, by the sensor on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    Ov5640 = 0,
    Imx219 = 1,
}

pub struct MuxCamera<'vm> {
    pub capture: Capture<'vm>,
    pub mux: Part<'vm>,
    sensors: [Sensor<'vm>; 2],
    gpio: Gpio,
    select_pin: usize,
}

impl<'vm> MuxCamera<'vm> {
    /// The video-node-centric one, unplugged.
    pub fn plain(vm: &'vm Vm) -> Self {
        Self::new(vm, "capture-mux", "video-mux-plain", [0x3e, 0x11], 20)
    }

    /// The media-centric one, unplugged.
    pub fn media_centric(vm: &'vm Vm) -> Self {
        Self::new(vm, "capture-mux-mc", "video-mux-mc", [0x3f, 0x12], 21)
    }

    fn new(vm: &'vm Vm, capture: &str, mux: &str, addresses: [u16; 2], select_pin: usize) -> Self {
        Self {
            capture: Capture::new(vm, capture),
            mux: Part::new(vm, "platform", mux),
            sensors: [
                Sensor::new(vm, Model::Ov5640Csi2, addresses[0]),
                Sensor::new(vm, Model::Imx219, addresses[1]),
            ],
            gpio: Gpio::new(vm),
            select_pin,
        }
    }

    pub fn parts(&self) -> [&Part<'vm>; 4] {
        [&self.sensors[0], &self.sensors[1], &self.mux, &self.capture]
    }

    #[track_caller]
    pub fn plugged(self) -> Self {
        for part in self.parts() {
            part.plug();
        }
        self
    }

    pub fn sensor(&self, input: Input) -> &Sensor<'vm> {
        &self.sensors[input as usize]
    }

    /// The input that the multiplexer's select line chooses.
    pub fn selected(&self) -> Input {
        match self.gpio.is_high(self.select_pin) {
            false => Input::Ov5640,
            true => Input::Imx219,
        }
    }

    /// `MEDIA_IOC_SETUP_LINK` on the link from a sensor to the multiplexer.
    #[track_caller]
    pub fn set_link(&self, input: Input, enabled: bool) -> Result<()> {
        let media = self.capture.media();
        let is_sensor = |entity: &media_entity_desc| {
            text(&entity.name).ends_with(self.sensor(input).name())
        };
        let sensor = media.entities().into_iter().find(is_sensor);
        let (_, links) = media.links(&sensor.expect("the sensor's entity"))?;
        let link = media_link_desc {
            flags: if enabled { MEDIA_LNK_FL_ENABLED } else { 0 },
            ..links[0]
        };
        media.ioctl(MEDIA_IOC_SETUP_LINK, link).map(drop)
    }
}

impl Drop for MuxCamera<'_> {
    /// `video-mux` does not release its controller when it is unbound with a link enabled, and
    /// could then never select an input again.
    fn drop(&mut self) {
        if self.capture.video_path().is_some() {
            for input in [Input::Ov5640, Input::Imx219] {
                let _ = self.set_link(input, false);
            }
        }
    }
}
