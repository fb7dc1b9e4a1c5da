// SPDX-License-Identifier: GPL-2.0

//! A sensor with a dark border, which has no power between streams and sends nothing.
//!
//! A test binds it to a simulated camera in place of `rcam-sim-sensor`.

use kernel::{device::Core, platform, prelude::*};
use media::{
    pixel::{BusCode, Interval, Rect, Size, SizeRange},
    v4l2::{
        colorimetry::Conversions,
        ctrl::{Control, Controls, Id},
        format::BusFormat,
        subdev::{self, Change, CodeInfo, Events, PadState, Sensor},
    },
};

const CODE: BusCode = BusCode::YUYV8_1X16;
const ACTIVE: Rect = Rect {
    left: 8,
    top: 16,
    width: 320,
    height: 240,
};

/// Reads back what the hardware has been given as its gain.
const GAIN_REGISTER: Id = Id::user(0x1000);

const TABLE: &[Control] = &[
    Control::integer(Id::ANALOGUE_GAIN, 1..=255, 16),
    Control::boolean(Id::HFLIP),
    Control::integer(GAIN_REGISTER, 0..=255, 0)
        .named(c"Gain Register")
        .volatile()
        .read_only(),
];

pub(crate) struct Driver;

impl platform::Driver for Driver {
    type IdInfo = ();
    type Data<'bound> = Self;

    fn probe<'bound>(
        pdev: &'bound platform::Device<Core<'_>>,
        _info: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Self, Error> + 'bound {
        subdev::register(pdev.as_ref(), Forgetful { gain: 0 }, TABLE)?;
        Ok(Self)
    }
}

struct Forgetful {
    gain: i64,
}

impl Sensor for Forgetful {
    fn code(&self, index: u32) -> Option<CodeInfo> {
        (index == 0).then_some(CodeInfo {
            code: CODE,
            conversions: Conversions::NONE,
        })
    }

    fn frame_size(&self, code: BusCode, index: u32) -> Option<SizeRange> {
        ((code, index) == (CODE, 0)).then_some(SizeRange::exact(ACTIVE.size()))
    }

    fn frame_interval(&self, _code: BusCode, _size: Size, _index: u32) -> Option<Interval> {
        None
    }

    fn array_size(&self) -> Size {
        Size::new(336, 272)
    }

    fn crop_bounds(&self) -> Rect {
        ACTIVE
    }

    fn initial_state(&self) -> PadState {
        PadState {
            format: BusFormat::new(CODE, ACTIVE.size()),
            crop: ACTIVE,
            interval: Interval::from_fps(1),
        }
    }

    fn adjust_format(&self, _state: &mut PadState, _request: BusFormat) {}

    fn adjust_crop(&self, _state: &mut PadState, _request: Rect) {}

    fn adjust_interval(&self, _state: &mut PadState, _request: Interval) {}

    fn apply(&mut self, _: Change, _: &mut PadState, _: &mut Controls<'_>) -> Result {
        Ok(())
    }

    fn g_volatile_ctrl(&mut self, _id: Id) -> Result<i64> {
        Ok(self.gain)
    }

    fn prepare_streaming(&mut self, _state: &PadState, controls: &mut Controls<'_>) -> Result {
        self.gain = controls.get(Id::ANALOGUE_GAIN)?;
        controls.grab(Id::HFLIP, true)
    }

    fn unprepare_streaming(&mut self, controls: &mut Controls<'_>) {
        self.gain = 0;
        let _ = controls.grab(Id::HFLIP, false);
    }

    fn start(&mut self, _events: Events) -> Result {
        Ok(())
    }

    fn stop(&mut self) {}
}
