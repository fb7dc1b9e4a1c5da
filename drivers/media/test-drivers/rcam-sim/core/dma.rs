// SPDX-License-Identifier: GPL-2.0

//! The simulated DMA engine: a packing writer at the end of the sensor's pixel bus.
//!
//! No pixels really travel on that bus. The sensor says what it would send, and the picture is
//! drawn in the client's format, row by row, straight into the client's memory.

use kernel::{
    device::Core,
    platform,
    prelude::*,
    str::CString,
    sync::{new_mutex, Arc, Mutex},
};
use media::{
    pixel::{BusCode, Format, FORMATS},
    pm::{Sleep, SleepNotifier},
    sim::{
        board,
        engine::{Cursor, Destination, Engine, Quirks},
    },
};

pub(crate) const DRIVER_NAME: &CStr = c"rcam-sim-dma";

/// The part of each frame that an engine takes from the bus.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Images,
    Metadata,
}

impl Stream {
    /// Returns the name by which the capture device knows the channel.
    pub(crate) const fn channel(self) -> &'static CStr {
        match self {
            Self::Images => c"rx",
            Self::Metadata => c"meta",
        }
    }
}

/// What the DMA engine is connected to.
pub(crate) struct Wiring {
    pub(crate) bus: Arc<PixelBus>,
    /// The name of the device that may request the channel.
    pub(crate) client: CString,
    pub(crate) quirks: Quirks,
    pub(crate) loses_state: bool,
    pub(crate) stream: Stream,
}

pub(crate) struct Driver {
    _sleep: Option<SleepNotifier>,
}

impl platform::Driver for Driver {
    type IdInfo = ();
    type Data<'bound> = Self;

    fn probe<'bound>(
        pdev: &'bound platform::Device<Core<'_>>,
        _info: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Self, Error> + 'bound {
        let dev = pdev.as_ref();
        let wiring: &Wiring = board::wiring(dev)?;
        let engine = Engine::register(dev, &wiring.client, wiring.stream.channel(), wiring.quirks)?;

        let sleeper = engine.clone();
        let forget = move |phase| {
            if phase == Sleep::Post {
                sleeper.lose_state();
            }
        };
        let sleep = wiring
            .loses_state
            .then(|| SleepNotifier::register(forget))
            .transpose()?;

        let mut engines = wiring.bus.engines.lock();
        match wiring.stream {
            Stream::Images => engines.images = Some(engine),
            Stream::Metadata => engines.metadata = Some(engine),
        }
        Ok(Self { _sleep: sleep })
    }
}

/// An engine that has been unbound stays here, and drops every frame.
#[derive(Default)]
struct Engines {
    images: Option<Arc<Engine>>,
    metadata: Option<Arc<Engine>>,
}

/// The connection from a sensor to its DMA engines.
#[pin_data]
pub(crate) struct PixelBus {
    #[pin]
    engines: Mutex<Engines>,
}

impl PixelBus {
    pub(crate) fn new() -> Result<Arc<Self>> {
        let this = pin_init!(Self { engines <- new_mutex!(Engines::default()) });
        Arc::pin_init(this, GFP_KERNEL)
    }

    fn engine(&self) -> Option<Arc<Engine>> {
        self.engines.lock().images.clone()
    }

    /// Resets the receiver, as a sensor does that starts.
    pub(crate) fn reset(&self) {
        if let Some(engine) = self.engine() {
            engine.clear_fifo();
        }
    }

    /// Ends the blanking before a frame. The engine has reported the last one by then.
    pub(crate) fn sync(&self) {
        if let Some(engine) = self.engine() {
            engine.flush();
        }
    }

    /// Has `draw` make a frame of `code`, in the pixel format that the engine packs it in.
    /// An engine that has been told none stores the bytes in the order of the bus.
    ///
    /// Returns `false`, without calling `draw`, if the engine has no buffer.
    pub(crate) fn send(
        &self,
        code: BusCode,
        draw: impl FnOnce(&'static Format, &mut Destination<'_>) -> Result,
    ) -> bool {
        self.engine()
            .is_some_and(|engine| engine.write_frame(|frame| pack(code, draw, frame)))
    }

    /// Like [`PixelBus::send`], but the frame ends only with [`PixelBus::finish_ahead`].
    pub(crate) fn send_ahead(
        &self,
        code: BusCode,
        draw: impl FnOnce(&'static Format, &mut Destination<'_>) -> Result,
    ) {
        if let Some(engine) = self.engine() {
            engine.write_ahead(|frame| pack(code, draw, frame));
        }
    }

    /// Ends the frame that has been sent ahead. Returns `false` if the engine has none.
    pub(crate) fn finish_ahead(&self) -> bool {
        self.engine().is_some_and(|engine| engine.finish_ahead())
    }

    /// Sends embedded lines that begin with `data`, and go on with zeroes.
    pub(crate) fn send_embedded(&self, data: &[u8]) {
        const ZEROES: &[u8] = &[0; 256];

        let Some(engine) = self.engines.lock().metadata.clone() else {
            return;
        };
        engine.write_frame(|lines| {
            let mut cursor = Cursor::default();
            lines.write(&mut cursor, data.into())?;
            while let left @ 1.. = lines.capacity().saturating_sub(lines.written()) {
                lines.write(&mut cursor, ZEROES.get(..left).unwrap_or(ZEROES).into())?;
            }
            Ok(())
        });
    }
}

/// Has `draw` fill `frame` in the pixel format that the engine makes of `code`.
fn pack(
    code: BusCode,
    draw: impl FnOnce(&'static Format, &mut Destination<'_>) -> Result,
    frame: &mut Destination<'_>,
) -> Result {
    let format = match frame.packing() {
        Some(fourcc) => Format::find(fourcc),
        None => FORMATS.iter().find(|format| format.is_bus_order(code)),
    };
    let format = format.filter(|format| format.codes.contains(&code));
    draw(format.ok_or(EINVAL)?, frame)
}
