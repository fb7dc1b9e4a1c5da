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
    dmaengine::{Engine, Frame, Quirks},
    pixel::{BusCode, Format},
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
        DmaQuirk::SlowToStop => quirks.slow_to_stop = true,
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

    /// Has `draw` make a frame of `code`, in the pixel format that the engine packs it in.
    ///
    /// Returns `false`, without calling `draw`, if the engine has no buffer.
    pub(crate) fn send(
        &self,
        code: BusCode,
        draw: impl FnOnce(&'static Format, &mut Frame<'_>) -> Result,
    ) -> bool {
        self.engine().is_some_and(|engine| {
            engine.write_frame(|frame| {
                let format = frame.packing().and_then(Format::find);
                let format = format.filter(|format| format.codes.contains(&code));
                draw(format.ok_or(EINVAL)?, frame)
            })
        })
    }
}
