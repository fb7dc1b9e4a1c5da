// SPDX-License-Identifier: GPL-2.0

//! The devices of one camera, and how they are wired.

use crate::{
    choices::{DmaQuirk, Orientation},
    dma::{self, PixelBus, Stream},
    feed::{self, FeedGuard, Hub, Tap},
    modes::{code_for, ModeTable},
    sensor,
    settings::Settings,
    socket::Socket,
};
use kernel::{
    prelude::*,
    str::CString,
    sync::{
        atomic::{Atomic, Full, Relaxed},
        Arc,
    },
};
use media::{
    helpers::capture::PACKING_WRITER,
    imaging::playout,
    pixel::{FormatSet, FORMATS},
    sim::{
        board::{self, Board, Property, Value},
        engine::Quirks,
    },
};

/// The most cameras that can exist at once.
pub const MAX_CAMERAS: u32 = u64::BITS;

static_assert!(MAX_CAMERAS as usize <= playout::MAX_CAMERAS);

const METADATA_DMA: &CStr = c"rcam-sim-dma-meta";
const CAPTURE_DRIVER: &CStr = c"rcam";

/// The number of a camera, which is free again once this is dropped.
struct Number(u32);

/// One bit for each number in use.
static NUMBERS: Atomic<u64> = Atomic::new(0);

impl Number {
    /// Takes the lowest free number.
    fn take() -> Result<Self> {
        loop {
            let used = NUMBERS.load(Relaxed);
            let number = used.trailing_ones();
            let Some(bit) = 1u64.checked_shl(number) else {
                pr_err!("there can be no more than {MAX_CAMERAS} cameras\n");
                return Err(ENOSPC);
            };
            if NUMBERS.cmpxchg(used, used | bit, Full).is_ok() {
                return Ok(Self(number));
            }
        }
    }
}

impl Drop for Number {
    fn drop(&mut self) {
        NUMBERS.fetch_sub(1u64.wrapping_shl(self.0), Full);
    }
}

/// Names a device of a camera. With two digits no camera's `bus_info` is a prefix of another's,
/// which would make Firefox open the wrong one.
fn device_name(driver: &CStr, number: u32) -> Result<CString> {
    CString::try_from_fmt(fmt!("{}.{:02}", driver, number))
}

/// A camera. Dropping it unplugs it, also while it is in use.
pub struct Camera {
    // The devices go after what can bind them, and before their names can be used again.
    _socket: Socket,
    _board: Board,
    _feed: Option<FeedGuard>,
    _number: Number,
    name: CString,
}

impl Camera {
    /// Makes a camera, whose nodes exist when this returns.
    ///
    /// Settings that contradict each other are `EINVAL`, and the kernel log says why.
    pub fn new(settings: &Settings) -> Result<Self> {
        let modes = settings.mode_table()?;
        let formats = Formats::new(settings, &modes)?;
        let number = Number::take()?;
        let name = device_name(CAPTURE_DRIVER, number.0)?;
        let sensor_name = device_name(sensor::DRIVER_NAME, number.0)?;
        let dma_name = device_name(dma::DRIVER_NAME, number.0)?;
        let meta_name = device_name(METADATA_DMA, number.0)?;
        let feed_name = device_name(feed::DRIVER_NAME, number.0)?;

        let hub = find_hub(settings)?;
        let tap = hub
            .as_ref()
            .map(|hub| Tap::new(hub.clone(), settings.hold_ms))
            .transpose()?;
        let feed_wiring = hub.filter(|_| settings.feed);
        let owner = feed_wiring.clone().map(FeedGuard);
        let mut feed_wiring = feed_wiring
            .map(|hub| wire_feed(settings, &name, hub, &modes))
            .transpose()?;
        let bus = PixelBus::new()?;
        let socket = Socket::new()?;
        let sensor_wiring = sensor::Wiring {
            bus: bus.clone(),
            tap,
            ejector: socket.ejector(),
            modes,
            controls: settings.control_table()?,
            hidden: settings.hidden(),
            node_has_intervals: settings.subdev_intervals,
            announces_frames: !settings.dma_quirk.is_free_running(),
        };

        // Any order works, but in this one no probe is deferred, so the nodes exist on return.
        let mut board = board::Builder::new();

        // A node whose number is taken gets the next free one. The feed comes first if it asks for
        // a lower number than the camera, so that its number is the lower one even then.
        let is_first =
            |wiring: &mut feed::Wiring| wiring.node.is_some() && wiring.node < settings.node;
        if let Some(wiring) = feed_wiring.take_if(is_first) {
            board.device(&feed_name, feed::DRIVER_NAME, &[], wiring)?;
        }
        let mut add_dma = |engine, stream, quirks: Quirks| {
            let wiring = dma::Wiring {
                bus: bus.clone(),
                client: (*name).try_into()?,
                quirks,
                loses_state: settings.dma_quirk == DmaQuirk::LosesState,
                stream,
            };
            board.device(engine, dma::DRIVER_NAME, &dma_properties(quirks), wiring)
        };
        add_dma(&dma_name, Stream::Images, settings.quirks())?;
        if settings.metadata {
            add_dma(&meta_name, Stream::Metadata, Quirks::default())?;
        }
        let sensor = board.device(
            &sensor_name,
            sensor::DRIVER_NAME,
            &sensor_properties(settings),
            sensor_wiring,
        )?;
        let properties = capture_properties(settings, &formats);
        let capture = board.device(&name, CAPTURE_DRIVER, &properties, ())?;
        board.connect(sensor, capture)?;

        if let Some(wiring) = feed_wiring {
            board.device(&feed_name, feed::DRIVER_NAME, &[], wiring)?;
        }

        Ok(Self {
            _board: board.register()?,
            _socket: socket,
            _feed: owner,
            _number: number,
            name,
        })
    }

    /// Returns the name of the capture device.
    pub fn name(&self) -> &CStr {
        &self.name
    }
}

/// Returns the hub of the camera's new feed, or of the one that it shares.
fn find_hub(settings: &Settings) -> Result<Option<Arc<Hub>>> {
    let Some(owner) = settings.feed_from else {
        return settings
            .feed
            .then(|| Hub::new(settings.lossless))
            .transpose();
    };
    let name = device_name(feed::DRIVER_NAME, owner.into())?;
    let problem = match board::find_wiring::<feed::Wiring>(&name) {
        Ok(wiring) if !wiring.hub.is_lossless() => return Ok(Some(wiring.hub)),
        Ok(_) => "is lossless, so its reader would hold the others up",
        Err(_) => "is no camera with a feed of its own",
    };
    pr_err!("feed_from: rcam.{owner:02} {problem}\n");
    Err(EINVAL)
}

#[inline(never)] // Keeps its locals off the stack while the camera is probed.
fn wire_feed(
    settings: &Settings,
    camera: &CStr,
    hub: Arc<Hub>,
    modes: &Arc<ModeTable>,
) -> Result<feed::Wiring> {
    let follows = settings.follow_producer;
    let card = CString::try_from_fmt(fmt!("Feed for {}", camera))?;
    let formats = feed::Formats {
        readable: if follows {
            FormatSet::matching(|_| true)
        } else {
            modes.formats
        },
        max_size: settings.feed_max_size,
    };
    Ok(feed::Wiring {
        hub,
        names: Arc::new([(*settings.driver).try_into()?, card], GFP_KERNEL)?,
        node: settings.feed_node.or(settings.node),
        formats,
        modes: modes.clone(),
        unlabelled: settings.feed_encoding,
        is_followed: follows,
    })
}

/// What the capture device has to know about a camera's formats.
struct Formats {
    /// The fourccs that the DMA writer is limited to.
    fourccs: KVec<u32>,
    /// The bus code and the fourcc of each format in a table of modes.
    pairs: KVec<u32>,
}

impl Formats {
    fn new(settings: &Settings, modes: &ModeTable) -> Result<Self> {
        let (mut fourccs, mut pairs) = (KVec::new(), KVec::new());
        for format in settings.written_formats(modes).iter() {
            fourccs.push(format.fourcc.0, GFP_KERNEL)?;
        }
        let producers = FORMATS
            .iter()
            .filter(|format| settings.follow_producer && !modes.formats.contains(format));
        for format in Iterator::chain(modes.formats_with_own_code(), producers) {
            pairs.extend_from_slice(&[code_for(format).0, format.fourcc.0], GFP_KERNEL)?;
        }
        Ok(Self { fourccs, pairs })
    }
}

/// Returns what a device tree would say about a DMA controller.
fn dma_properties(quirks: Quirks) -> [Property<'static>; 2] {
    let compatible = match quirks.completes_early {
        true => Value::Text(Quirks::EARLY_COMPATIBLE),
        false => Value::Flag(false),
    };
    [
        (c"compatible", compatible),
        (PACKING_WRITER, Value::Flag(true)),
    ]
}

/// Returns what a device tree would say about the sensor.
///
/// Each property gives a control that cannot be hidden, so then it is there only if it says more
/// than the default.
fn sensor_properties(settings: &Settings) -> [Property<'static>; 2] {
    let stated =
        |value: u32, default: u32| match value == default && settings.hidden().hides_sensor() {
            true => Value::Flag(false),
            false => Value::Number(value),
        };
    [
        (
            c"orientation",
            stated(settings.orientation as u32, Orientation::External as u32),
        ),
        (c"rotation", stated(90 * settings.rotation as u32, 0)),
    ]
}

/// Returns what a device tree would say about the capture device.
fn capture_properties<'a>(settings: &'a Settings, formats: &'a Formats) -> [Property<'a>; 19] {
    let node_number = settings.node.map(|node| Value::Number(node.into()));
    let channels: &[&CStr] = if settings.metadata {
        &const { [Stream::Images.channel(), Stream::Metadata.channel()] }
    } else {
        &const { [Stream::Images.channel()] }
    };
    [
        (c"dma-names", Value::Texts(channels)),
        (c"label", Value::Text(&settings.card)),
        (c"rcam,driver-name", Value::Text(&settings.driver)),
        (
            c"rcam,node-number",
            node_number.unwrap_or(Value::Flag(false)),
        ),
        (c"rcam,media-centric", Value::Flag(settings.io_mc)),
        (c"rcam,multi-planar", Value::Flag(settings.mplane)),
        (c"rcam,contiguous", Value::Flag(settings.contiguous)),
        (
            c"rcam,free-running",
            Value::Flag(settings.dma_quirk == DmaQuirk::FreeRunning),
        ),
        (
            c"rcam,single-segment",
            Value::Flag(settings.dma_quirk.is_one_at_a_time()),
        ),
        (
            c"rcam,self-aligning",
            Value::Flag(settings.dma_quirk != DmaQuirk::ShiftingFifo),
        ),
        (
            c"rcam,changing-modes",
            Value::Flag(settings.follow_producer),
        ),
        (c"rcam,triggered", Value::Flag(settings.lossless)),
        (c"rcam,pixel-formats", Value::Numbers(&formats.fourccs)),
        (c"rcam,bus-formats", Value::Numbers(&formats.pairs)),
        // The engine is wired straight to the sensor, and takes bytes one by one.
        (c"rcam,fifo-address", Value::Wide(0)),
        (c"rcam,meta-fifo-address", Value::Wide(0)),
        (c"rcam,fifo-width", Value::Number(1)),
        (c"rcam,packing", Value::Flag(true)),
        (c"rcam,padding", Value::Flag(!settings.is_webcam())),
    ]
}
