// SPDX-License-Identifier: GPL-2.0

//! The simulated DMA engine: a packing writer at the end of the sensor's pixel bus.
//!
//! No pixels really travel on that bus. The sensor says what it would send, and the picture is
//! drawn in the client's format, row by row, straight into the client's memory.

use crate::settings::{DmaQuirk, Settings};
use kernel::{
    device::Core,
    platform,
    prelude::*,
    str::CString,
    sync::{new_mutex, Arc, Mutex},
};
use media::{
    board,
    dmaengine::{Cursor, Engine, Frame, Quirks},
    format::BusFormat,
    pixel::{self, Format, Layout, Picture, MAX_PLANES},
};

pub(crate) const DRIVER_NAME: &CStr = c"rcam-sim-dma";

/// What the DMA engine is connected to.
pub(crate) struct Wiring {
    pub(crate) bus: Arc<PixelBus>,
    /// The name of the device that may request the channel.
    pub(crate) client: CString,
    pub(crate) quirks: Quirks,
}

/// Returns which model of the engine a camera has.
pub(crate) fn quirks(settings: &Settings) -> Quirks {
    let mut quirks = Quirks::default();
    match settings.dma_quirk {
        DmaQuirk::InterleavedOnly => quirks.interleaved_only = true,
        DmaQuirk::OneSegment | DmaQuirk::OneAtATime => quirks.one_segment = true,
        DmaQuirk::FewDescriptors => quirks.few_descriptors = true,
        DmaQuirk::NoResult => quirks.no_result = true,
        DmaQuirk::CallbackInIssue => quirks.callback_in_issue = true,
        DmaQuirk::None | DmaQuirk::FreeRunning => {}
    }
    quirks.interleaved_only |= settings.contiguous && !quirks.one_segment;
    quirks
}

pub(crate) struct Driver;

impl platform::Driver for Driver {
    type IdInfo = ();
    type Data<'bound> = Self;

    fn probe<'bound>(
        pdev: &'bound platform::Device<Core<'_>>,
        _info: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Self, Error> + 'bound {
        let dev = pdev.as_ref();
        let wiring: &Wiring = board::wiring(dev)?;
        let engine = Engine::register(dev, &wiring.client, c"rx", wiring.quirks)?;
        *wiring.bus.engine.lock() = Some(engine);
        Ok(Self)
    }
}

/// The connection from a sensor to its DMA engine.
#[pin_data]
pub(crate) struct PixelBus {
    /// An engine that has been unbound stays here, and drops every frame.
    #[pin]
    engine: Mutex<Option<Arc<Engine>>>,
}

impl PixelBus {
    pub(crate) fn new() -> Result<Arc<Self>> {
        Arc::pin_init(pin_init!(Self { engine <- new_mutex!(None) }), GFP_KERNEL)
    }

    fn engine(&self) -> Option<Arc<Engine>> {
        self.engine.lock().clone()
    }

    /// Ends the blanking before a frame. The engine has reported the last one by then.
    pub(crate) fn sync(&self) {
        if let Some(engine) = self.engine() {
            engine.flush();
        }
    }

    /// Sends a frame in the format `bus`. It is lost if the engine has no buffer.
    ///
    /// `picture` describes the frame, given the pixel format that the engine packs it in.
    pub(crate) fn send(
        &self,
        bus: &BusFormat,
        scratch: &mut [u8],
        picture: impl FnOnce(&'static Format) -> Picture,
    ) {
        let Some(engine) = self.engine() else {
            return;
        };
        engine.write_frame(|frame| {
            let format = frame.packing().and_then(Format::find);
            let format = format
                .filter(|format| format.codes.contains(&bus.code))
                .ok_or(EINVAL)?;

            let layout = Layout::new(format, bus.size, [0; MAX_PLANES]).ok_or(EINVAL)?;
            let mut planes = Planes::new(frame, &layout)?;
            pixel::render(&picture(format), scratch, &mut planes).map_err(|_| EINVAL)?;
            planes.result
        });
    }
}

/// Sorts rows into the planes of a frame, which follow each other without gaps: the client's
/// transfer has already left out any padding.
struct Planes<'a, 'b> {
    frame: &'a mut Frame<'b>,
    cursors: [Cursor; MAX_PLANES],
    result: Result,
}

impl<'a, 'b> Planes<'a, 'b> {
    fn new(frame: &'a mut Frame<'b>, layout: &Layout) -> Result<Self> {
        let mut cursors = [Cursor::default(); MAX_PLANES];
        let mut offset = 0usize;
        for (cursor, plane) in cursors.iter_mut().zip(layout.planes()) {
            *cursor = frame.cursor(offset)?;
            offset = offset
                .checked_add(plane.bytes().try_into()?)
                .ok_or(EINVAL)?;
        }
        Ok(Self {
            frame,
            cursors,
            result: Ok(()),
        })
    }
}

impl pixel::Sink for Planes<'_, '_> {
    fn write_row(&mut self, plane: usize, row: &[u8]) {
        self.result = self.result.and_then(|()| {
            self.frame
                .write(self.cursors.get_mut(plane).ok_or(EINVAL)?, row)
        });
    }
}
