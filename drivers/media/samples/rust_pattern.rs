// SPDX-License-Identifier: GPL-2.0

//! A camera with no hardware: the CPU draws moving stripes.
//!
//! `Documentation/driver-api/media/rust-tutorial.rst` explains it piece by piece.

#![forbid(unsafe_code)]

use kernel::{faux, prelude::*, sync::static_lock_class, time::Delta};
use media::{
    compat::faux_device,
    pixel::{Fourcc, Interval, Size, SizeRange},
    v4l2::{
        self,
        ctrl::{Control, Handler, Id},
        format::PixFormat,
        vb2::{self, Buffer, Handle, MemOps, PlaneSizes, MAX_BUFFERS},
        video::{self, FormatFilter, FormatInfo, Intervals, QueueStatus},
        Identity,
    },
    work::DelayedWork,
};

module! {
    type: Pattern,
    name: "rust_pattern",
    description: "A camera with no hardware, in Rust",
    license: "GPL",
}

const IDENTITY: Identity<'static> = Identity {
    driver: c"rust_pattern",
    card: c"Rust pattern camera",
};
const SIZE: Size = Size::new(320, 240);
const FORMAT: PixFormat = PixFormat::packed(Fourcc::new(b"GREY"), SIZE, 1);
const FPS: u32 = 25;
const CONTROLS: &[Control] = &[Control::integer(Id::BRIGHTNESS, -128..=127, 0)];

/// Dropping the device unbinds it, and that unregisters the node.
struct Pattern {
    _device: faux::Registration,
}

impl kernel::Module for Pattern {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        let device = faux::Registration::new(c"rust_pattern", None)?;
        let dev = faux_device(&device);
        let controls = Handler::new(dev, CONTROLS, ())?;
        let camera = Camera {
            controls: controls.clone(),
            waiting: KVec::with_capacity(MAX_BUFFERS, GFP_KERNEL)?,
            sequence: 0,
            work: None,
        };
        let parent = v4l2::Device::register(dev, IDENTITY)?;
        let queue = vb2::Config::new(MemOps::Vmalloc);
        video::Builder::new()
            .controls(controls)
            .register_capture(parent, queue, camera)?;
        Ok(Self { _device: device })
    }
}

/// The state of the video node.
struct Camera {
    controls: Handler,
    waiting: KVec<Buffer>,
    sequence: u32,
    work: Option<DelayedWork>,
}

impl Camera {
    /// Draws the next frame, which is lost if no buffer waits.
    fn send_frame(&mut self) -> Result {
        let sequence = self.sequence;
        self.sequence = sequence.wrapping_add(1);
        let Ok(buffer) = self.waiting.remove(0) else {
            return Ok(());
        };

        let brightness = self.controls.with(|all| all.get(Id::BRIGHTNESS))? as i8;
        let shade = |x| (x as u8).wrapping_add(sequence as u8);
        let row: [u8; SIZE.width as usize] =
            core::array::from_fn(|x| shade(x).saturating_add_signed(brightness));

        let mut buffer = buffer.into_cpu();
        buffer.write(0, |mut memory| {
            (0..SIZE.height as usize).try_for_each(|y| memory.write(y * row.len(), &row))
        })?;
        buffer.end_access().finish(sequence);
        Ok(())
    }
}

impl vb2::Operations for Camera {
    fn queue_setup(&self) -> PlaneSizes {
        FORMAT.plane_sizes()
    }

    fn buf_queue(&mut self, buffer: Buffer) -> Result {
        Ok(self.waiting.push_within_capacity(buffer)?)
    }

    fn start_streaming(&mut self, queue: Handle<Self>) -> Result {
        self.sequence = 0;
        let work = DelayedWork::new(static_lock_class!(), move || {
            match queue.try_with(Self::send_frame) {
                // An ioctl is running.
                Err(EAGAIN) => Delta::ZERO,
                _ => Delta::from_millis((1000 / FPS).into()),
            }
        })?;
        self.work.insert(work).kick();
        Ok(())
    }

    fn stop_streaming(&mut self) -> Result {
        self.work = None;
        self.waiting.clear();
        Ok(())
    }
}

#[vtable]
impl video::Operations for Camera {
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

    fn enum_framesizes(&self, fourcc: Fourcc, index: u32) -> Result<SizeRange> {
        let listed = (fourcc, index) == (FORMAT.fourcc, 0);
        listed.then_some(SizeRange::exact(SIZE)).ok_or(EINVAL)
    }

    fn enum_frameintervals(&self, fourcc: Fourcc, size: Size, index: u32) -> Result<Intervals> {
        let listed = (fourcc, size, index) == (FORMAT.fourcc, SIZE, 0);
        listed
            .then_some(Intervals::Discrete(self.g_parm()?))
            .ok_or(EINVAL)
    }

    fn g_parm(&self) -> Result<Interval> {
        Ok(Interval::from_fps(FPS))
    }

    fn s_parm(&mut self, _request: Interval, _queue: QueueStatus) -> Result<Interval> {
        self.g_parm()
    }
}
