// SPDX-License-Identifier: GPL-2.0

//! What the firmware says about a capture device.
//!
//! `Documentation/devicetree/bindings/media/rcam,capture.yaml` defines the properties.

use kernel::{
    device::{
        property::{FwNode, Property},
        Bound, Device,
    },
    prelude::*,
    str::CString,
};
use media::{
    helpers::capture::{self, Capabilities, Channel, FifoProperties, FrameCounter, Limits},
    pixel::{BusCode, Format, FormatSet, Fourcc, Layout, Model, Size, MAX_PLANES},
    v4l2::{vb2::MemOps, Identity},
};

pub(crate) const FIFO: FifoProperties<'static> = FifoProperties {
    address: c"rcam,fifo-address",
    width: c"rcam,fifo-width",
    burst: c"rcam,fifo-burst",
};

pub(crate) const META_FIFO: FifoProperties<'static> = FifoProperties {
    address: c"rcam,meta-fifo-address",
    ..FIFO
};

/// Keeps the search for a frame width that suits the alignment short.
const MAX_ALIGNMENT: u32 = 256;

/// Reads what the DMA channel cannot do, and does not say.
fn limits(dev: &Device) -> Result<Limits> {
    let mut limits = Limits::default();
    limits.single_segment = firmware_node(dev)?.property_read_bool(c"rcam,single-segment");
    limits.alignment = optional(dev, c"rcam,alignment")?.unwrap_or(1);

    if !limits.alignment.is_power_of_two() || limits.alignment > MAX_ALIGNMENT {
        dev_err!(
            dev,
            "rcam,alignment must be a power of two up to {MAX_ALIGNMENT}\n"
        );
        return Err(EINVAL);
    }
    Ok(limits)
}

/// Reads which formats the DMA writer is limited to.
fn formats(dev: &Device) -> Result<FormatSet> {
    const NAME: &CStr = c"rcam,pixel-formats";

    let node = firmware_node(dev)?;
    if !node.property_present(NAME) {
        return Ok(FormatSet::matching(|_| true));
    }

    // If they cannot be counted, reading one fails with a message.
    let count = node.property_count_elem::<u32>(NAME).unwrap_or(1);
    let mut formats = FormatSet::EMPTY;
    for code in node
        .property_read_array_vec(NAME, count)?
        .required_by(dev)?
    {
        if !formats.insert(Fourcc(code)) {
            dev_err!(dev, "{} has the unknown format {:#010x}\n", NAME, code);
            return Err(EINVAL);
        }
    }
    Ok(formats)
}

/// How a capture device works.
#[derive(Clone, Copy)]
pub(crate) struct Config {
    /// The DMA writer rearranges pixels into any format of their colour model.
    pub(crate) packing: bool,
    /// The DMA writer can leave a gap after each row.
    pub(crate) padding: bool,
    /// The DMA writer needs contiguous buffers.
    contiguous: bool,
    /// The DMA writer must never run out of buffers.
    free_running: bool,
    /// The sensor sends frames when something outside says so, which may be never.
    pub(crate) triggered: bool,
    /// The formats that the DMA writer is built for.
    formats: FormatSet,
    /// What the DMA channel offers.
    channel: Capabilities,
    /// Applications configure the sensor themselves.
    pub(crate) media_centric: bool,
    /// The node speaks the multi-planar API.
    pub(crate) multi_planar: bool,
    /// The number that the node should have.
    pub(crate) node_number: Option<u8>,
}

impl Config {
    /// The firmware can only narrow what the channel offers.
    fn read(dev: &Device, channel: Capabilities) -> Result<Self> {
        let node = firmware_node(dev)?;
        let node_number = optional::<u32>(dev, c"rcam,node-number")?
            .map(u8::try_from)
            .transpose()
            .inspect_err(|_| dev_err!(dev, "rcam,node-number must be from 0 to 255\n"))?;

        let free_running = node.property_read_bool(c"rcam,free-running");
        if free_running && channel.one_at_a_time {
            dev_err!(
                dev,
                "rcam,free-running needs two transfers, and rcam,single-segment allows one\n"
            );
            return Err(EINVAL);
        }

        Ok(Self {
            packing: node.property_read_bool(c"rcam,packing"),
            padding: node.property_read_bool(c"rcam,padding") && channel.skips,
            contiguous: node.property_read_bool(c"rcam,contiguous") || !channel.scatters,
            free_running,
            triggered: node.property_read_bool(c"rcam,triggered"),
            formats: formats(dev)?,
            channel,
            media_centric: node.property_read_bool(c"rcam,media-centric"),
            multi_planar: node.property_read_bool(c"rcam,multi-planar"),
            node_number,
        })
    }

    /// Returns whether the DMA writer can make `format` from `code`.
    pub(crate) fn can_make(&self, format: &Format, code: BusCode) -> bool {
        // An interleaved transfer needs rows, and each memory plane needs a segment.
        let lacks_rows = self.channel.interleaved && format.model() == Model::Compressed;
        let lacks_segments = self.channel.one_at_a_time && format.memory_planes() > 1;
        if lacks_rows || lacks_segments || !self.formats.contains(format) {
            return false;
        }
        format.codes.contains(&code) && (self.packing || format.is_bus_order(code))
    }

    /// Returns the steps in which the DMA writer can size `format`: every row is whole words.
    pub(crate) fn step(&self, format: &Format) -> Size {
        let least = format.step();
        let whole_words = |size: &Size| {
            Layout::new(format, *size, [0; MAX_PLANES]).is_some_and(|layout| {
                let mut planes = layout.planes().iter();
                planes.all(|plane| plane.row_bytes.checked_rem(self.channel.alignment) == Some(0))
            })
        };
        let mut steps = (1..=self.channel.alignment)
            .map(|n| Size::new(least.width.saturating_mul(n), least.height));
        steps.find(whole_words).unwrap_or(least)
    }

    /// Turns a requested `bytesperline` into one that the DMA writer can do, or 0 for no padding.
    pub(crate) fn stride(&self, format: &Format, request: u32, packed: u32) -> u32 {
        if !self.padding || request <= packed {
            return 0;
        }
        // A chroma plane in the same buffer has half the stride.
        let halved = (format.color_planes(), format.memory_planes()) == (3, 1);
        let unit = self
            .channel
            .alignment
            .saturating_mul(if halved { 2 } else { 1 });
        request.checked_next_multiple_of(unit).unwrap_or(0)
    }
}

/// Returns whether the firmware gives `dev` a DMA channel called `name`.
pub(crate) fn has_channel(dev: &Device, name: &CStr) -> bool {
    dev.fwnode()
        .is_some_and(|node| node.property_match_string(c"dma-names", name).is_ok())
}

/// A DMA channel, and how the capture device works with it.
#[derive(Clone)]
pub(crate) struct Dma {
    pub(crate) channel: Channel,
    pub(crate) config: Config,
}

impl Dma {
    pub(crate) fn request(
        dev: &Device<Bound>,
        name: &CStr,
        fifo: FifoProperties<'_>,
    ) -> Result<Self> {
        let channel = Channel::request(dev, name, fifo, limits(dev)?)?;
        let config = Config::read(dev, channel.capabilities())?;
        Ok(Self { channel, config })
    }

    /// Describes a queue whose buffers the channel fills.
    pub(crate) fn queue(&self) -> Result<capture::Config> {
        let mem_ops = match self.config.contiguous {
            true => MemOps::DmaContig,
            false => MemOps::DmaSg,
        };
        let queue = capture::Config::new(mem_ops, self.channel.clone(), FrameCounter::new()?);
        Ok(queue.free_running(self.config.free_running))
    }
}

/// What a capture device calls itself, where the firmware has a say.
pub(crate) struct Names {
    driver: Option<CString>,
    card: Option<CString>,
}

impl Names {
    pub(crate) fn read(dev: &Device) -> Result<Self> {
        Ok(Self {
            driver: optional(dev, c"rcam,driver-name")?,
            card: optional(dev, c"label")?,
        })
    }

    pub(crate) fn identity(&self) -> Identity<'_> {
        Identity {
            driver: self.driver.as_deref().unwrap_or(c"rcam"),
            card: self.card.as_deref().unwrap_or(c"rcam camera"),
        }
    }
}

fn firmware_node(dev: &Device) -> Result<&FwNode> {
    dev.fwnode()
        .ok_or(ENODEV)
        .inspect_err(|_| dev_err!(dev, "no firmware node describes this device\n"))
}

/// Reads a property that may be absent. One that is present but malformed is an error.
fn optional<T: Property>(dev: &Device, name: &CStr) -> Result<Option<T>> {
    let node = firmware_node(dev)?;
    node.property_present(name)
        .then(|| node.property_read(name).required_by(dev))
        .transpose()
}
