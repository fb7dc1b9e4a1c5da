// SPDX-License-Identifier: GPL-2.0

//! The cameras that have two sensors behind a `video-mux`.

use super::{gpio::Gpio, Capture, Model, Parameter, Part, Sensor};
use rcam_tests::{
    system::Vm,
    uapi::*,
    v4l2::{text, BusFormat, Subdev, Which},
    Result,
};

/// A sink pad of the multiplexer, by the sensor on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    Ov5640 = 0,
    Imx219 = 1,
}

pub struct MuxCamera<'vm> {
    pub capture: Capture<'vm>,
    pub mux: Part<'vm>,
    /// What drives the select line. `video-mux` leaves it locked if it is unbound while a link is
    /// enabled, so the two have to be plugged anew together.
    pub controller: Part<'vm>,
    sensors: [Sensor<'vm>; 2],
    gpio: Gpio,
    select_pin: usize,
    _parameter: Option<Parameter<'vm>>,
}

impl<'vm> MuxCamera<'vm> {
    /// The video-node-centric one, unplugged.
    pub fn plain(vm: &'vm Vm) -> Self {
        Self::new(vm, "capture-mux", "plain", [0x3e, 0x11], 20)
    }

    /// The media-centric one, unplugged.
    pub fn media_centric(vm: &'vm Vm) -> Self {
        Self {
            _parameter: Some(Parameter::new(vm, "media_centric=1")),
            ..Self::new(vm, "capture-mux-mc", "mc", [0x3f, 0x12], 21)
        }
    }

    fn new(vm: &'vm Vm, capture: &str, mux: &str, addresses: [u16; 2], select_pin: usize) -> Self {
        Self {
            capture: Capture::new(vm, capture),
            mux: Part::new(vm, "platform", &format!("video-mux-{mux}")),
            controller: Part::new(vm, "platform", &format!("mux-controller-{mux}")),
            sensors: [
                Sensor::new(vm, Model::Ov5640Csi2, addresses[0]),
                Sensor::new(vm, Model::Imx219, addresses[1]),
            ],
            gpio: Gpio::new(vm),
            select_pin,
            _parameter: None,
        }
    }

    /// The parts that are in the media graph.
    pub fn parts(&self) -> [&Part<'vm>; 4] {
        [&self.sensors[0], &self.sensors[1], &self.mux, &self.capture]
    }

    #[track_caller]
    pub fn plugged(self) -> Self {
        self.controller.plug();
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

    #[track_caller]
    pub fn set_sensor_format(&self, input: Input, format: BusFormat) {
        let sensor = self.sensor(input).subdev();
        sensor.set_format(Which::Active, format).unwrap();
    }

    #[track_caller]
    pub fn set_mux_format(&self, input: Input, format: BusFormat) {
        let request = v4l2_subdev_format {
            which: Which::Active as u32,
            pad: input as u32,
            format: format.into(),
            ..Default::default()
        };
        let mux = Subdev::open(&self.mux.subdev_path().expect("a sub-device node"));
        mux.ioctl(VIDIOC_SUBDEV_S_FMT, request).unwrap();
    }

    /// `MEDIA_IOC_SETUP_LINK` on the link from a sensor to the multiplexer.
    #[track_caller]
    pub fn set_link(&self, input: Input, enabled: bool) -> Result<()> {
        let media = self.capture.media();
        let is_sensor =
            |entity: &media_entity_desc| text(&entity.name).ends_with(self.sensor(input).name());
        let sensor = media.entities().into_iter().find(is_sensor);
        let (_, links) = media.links(&sensor.expect("the sensor's entity"))?;
        let link = media_link_desc {
            flags: if enabled { MEDIA_LNK_FL_ENABLED } else { 0 },
            ..links[0]
        };
        media.ioctl(MEDIA_IOC_SETUP_LINK, link).map(drop)
    }
}
