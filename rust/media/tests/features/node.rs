// SPDX-License-Identifier: GPL-2.0

//! A node with two inputs, controls of each kind, and a fourcc that `pixel` does not know.
//!
//! Each buffer goes back at once, with the number of the input as its one byte.

use kernel::{faux, prelude::*};
use media::{
    compat::faux_device,
    pixel::{Fourcc, Rect, Size},
    v4l2::{
        self,
        ctrl::{self, Control, Controls, Handler, Id},
        format::{Field, PixFormat},
        selection::Target,
        signal::InputStatus,
        vb2::{self, Buffer, Handle, MemOps, PlaneSizes},
        video::{self, FormatFilter, FormatInfo, Input, QueueStatus},
        Identity,
    },
};

const NAME: &CStr = c"features";
const FORMAT: PixFormat = PixFormat {
    field: Field::ALTERNATE,
    ..PixFormat::packed(Fourcc::new(b"HI24"), Size::new(16, 16), 1)
};
const BOUNDS: Rect = Rect {
    left: 4,
    top: 2,
    width: 16,
    height: 16,
};

const DIVIDER: Id = Id::user(0x1000);
const READINGS: Id = Id::user(0x1001);

const TABLE: &[Control] = &[
    Control::integer(Id::CONTRAST, 0..=100, 50).step(10),
    Control::integer_menu(DIVIDER, &[1, 10, 1_000_000_000_000]).named(c"Divider"),
    Control::integer(READINGS, 0..=1000, 0)
        .named(c"Readings")
        .volatile()
        .read_only(),
    Control::boolean(Id::AUTOGAIN).auto_cluster(1, 0, true),
    Control::integer(Id::GAIN, 0..=255, 16),
    Control::boolean(Id::HFLIP),
    Control::integer(Id::HUE, -180..=180, 0),
];

/// Registers a device called `name` with `count` such nodes.
pub(crate) fn register(name: &CStr, count: usize) -> Result<faux::Registration> {
    let device = faux::Registration::new(name, None)?;
    let dev = faux_device(&device);
    let identity = Identity {
        driver: NAME,
        card: NAME,
    };
    let parent = v4l2::Device::register(dev, identity)?;

    for _ in 0..count {
        let controls = Handler::new(dev, TABLE, Hardware { readings: 0 })?;
        let node = Node {
            controls: controls.clone(),
            input: 0,
            sequence: 0,
            early: Some(KVec::new()),
        };
        let queue = vb2::Config::new(MemOps::Vmalloc);
        video::Builder::new()
            .controls(controls)
            .register_capture(parent, queue, node)?;
    }
    Ok(device)
}

struct Hardware {
    readings: i64,
}

impl ctrl::Operations for Hardware {
    /// The hue has no effect on a flipped picture.
    fn s_ctrl(&mut self, id: Id, controls: &mut Controls<'_>) -> Result {
        match id {
            Id::HFLIP => controls.activate(Id::HUE, controls.get(id)? == 0),
            _ => Ok(()),
        }
    }

    fn g_volatile_ctrl(&mut self, id: Id) -> Result<i64> {
        match id {
            READINGS => {
                self.readings = (self.readings + 1) % 1000;
                Ok(self.readings)
            }
            Id::GAIN => Ok(200),
            _ => Err(EINVAL),
        }
    }
}

struct Node {
    controls: Handler,
    input: u32,
    sequence: u32,
    /// The buffers that come before the start. There are none during a stream.
    early: Option<KVec<Buffer>>,
}

impl vb2::Operations for Node {
    fn queue_setup(&self) -> PlaneSizes {
        FORMAT.plane_sizes()
    }

    fn buf_queue(&mut self, buffer: Buffer) -> Result {
        if let Some(early) = &mut self.early {
            return Ok(early.push(buffer, GFP_KERNEL)?);
        }
        let mut buffer = buffer.into_cpu();
        buffer.write(0, |mut memory| memory.write(0, &[self.input as u8]))?;

        let mut buffer = buffer.end_access();
        buffer.set_payload(0, 1)?;
        buffer.set_field(if self.sequence % 2 == 0 {
            Field::TOP
        } else {
            Field::BOTTOM
        })?;
        buffer.set_timestamp(u64::from(self.sequence + 1) * 1_000_000_000);
        buffer.finish(self.sequence / 2);
        self.sequence += 1;
        Ok(())
    }

    fn start_streaming(&mut self, _queue: Handle<Self>) -> Result {
        self.controls.with(|all| all.grab(DIVIDER, true))?;
        let mut early = self.early.take().into_iter().flatten();
        early.try_for_each(|buffer| self.buf_queue(buffer))
    }

    fn stop_streaming(&mut self) -> Result {
        (self.sequence, self.early) = (0, Some(KVec::new()));
        self.controls.with(|all| all.grab(DIVIDER, false))
    }
}

#[vtable]
impl video::Operations for Node {
    type Format = PixFormat;

    fn enum_fmt(&self, _filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        (index == 0).then_some(FORMAT.fourcc.into()).ok_or(EINVAL)
    }

    fn g_fmt(&self) -> PixFormat {
        FORMAT
    }

    fn try_fmt(&self, _request: &PixFormat) -> Result<PixFormat> {
        Ok(FORMAT)
    }

    fn s_fmt(&mut self, _request: &PixFormat, _queue: QueueStatus) -> Result<PixFormat> {
        Ok(FORMAT)
    }

    fn g_selection(&self, target: Target) -> Result<Rect> {
        target.is_crop().then_some(BOUNDS).ok_or(EINVAL)
    }

    fn enum_input(&self, index: u32) -> Result<Input<'_>> {
        let name = *[c"Front", c"Rear"].get(index as usize).ok_or(EINVAL)?;
        Ok(Input {
            name,
            status: if index == 0 {
                InputStatus::OK
            } else {
                InputStatus::NO_SIGNAL
            },
            ..Input::CAMERA
        })
    }

    fn g_input(&self) -> u32 {
        self.input
    }

    fn s_input(&mut self, index: u32, _queue: QueueStatus) -> Result {
        self.input = index;
        Ok(())
    }
}
