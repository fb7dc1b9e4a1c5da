// SPDX-License-Identifier: GPL-2.0

//! What the firmware says about a capture device.
//!
//! `Documentation/devicetree/bindings/media/rcam,capture.yaml` defines the properties.

use crate::storage::Storage;
use kernel::{
    device::{
        property::{FwNode, Property},
        Bound, Device,
    },
    prelude::*,
    str::CString,
    sync::Arc,
};
use media::{
    helpers::capture::{self, Capabilities, Channel, FifoProperties, FrameCounter, Limits},
    pixel::{select_size, BusCode, Format, Layout, Model, Size, SizeRange, MAX_PLANES},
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
    limits.completes_early = firmware_node(dev)?.property_read_bool(c"rcam,early-completion");
    limits.max_segments = optional(dev, c"rcam,max-segments")?.unwrap_or(0);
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

/// How a capture device works.
pub(crate) struct Config {
    pub(crate) storage: Storage,
    /// The DMA writer can leave a gap after each row.
    pub(crate) padding: bool,
    /// The DMA writer needs contiguous buffers.
    contiguous: bool,
    /// The DMA writer must never run out of buffers.
    free_running: bool,
    /// The sensor sends frames when something outside says so, which may be never.
    pub(crate) triggered: bool,
    /// The DMA writer finds the start of the next frame by itself, whatever went wrong.
    pub(crate) self_aligning: bool,
    /// The source's lists and its format can change when it is initialised again.
    pub(crate) changing_modes: bool,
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
    fn read(dev: &Device, mut channel: Capabilities) -> Result<Self> {
        let node = firmware_node(dev)?;
        let node_number = optional::<u32>(dev, c"rcam,node-number")?
            .map(u8::try_from)
            .transpose()
            .inspect_err(|_| dev_err!(dev, "rcam,node-number must be from 0 to 255\n"))?;

        let free_running = node.property_read_bool(c"rcam,free-running");
        if free_running || channel.completes_early {
            if channel.one_at_a_time {
                dev_err!(
                    dev,
                    "a free-running channel needs two transfers, and rcam,single-segment or \
                     rcam,max-segments allows one\n"
                );
                return Err(EINVAL);
            }
            channel = channel.when_free_running();
        }

        let storage = Storage::read(dev, node)?;
        if storage.packing && !channel.packs {
            dev_err!(
                dev,
                "rcam,packing needs a DMA controller with {}\n",
                capture::PACKING_WRITER
            );
            return Err(EINVAL);
        }

        Ok(Self {
            storage,
            padding: node.property_read_bool(c"rcam,padding") && channel.skips,
            contiguous: node.property_read_bool(c"rcam,contiguous")
                || channel.interleaved
                || channel.has_length_limit(),
            free_running,
            triggered: node.property_read_bool(c"rcam,triggered"),
            self_aligning: node.property_read_bool(c"rcam,self-aligning"),
            changing_modes: node.property_read_bool(c"rcam,changing-modes"),
            channel,
            media_centric: crate::media_centric.value()
                || node.property_read_bool(c"rcam,media-centric"),
            multi_planar: crate::multi_planar.value()
                || node.property_read_bool(c"rcam,multi-planar"),
            node_number,
        })
    }

    /// Returns whether the DMA writer can make `format` from `code`.
    pub(crate) fn can_make(&self, format: &Format, code: BusCode) -> bool {
        // An interleaved transfer needs rows, and each memory plane needs a segment.
        let lacks_rows = self.channel.interleaved && format.model() == Model::Compressed;
        let lacks_segments = self.channel.one_at_a_time && format.memory_planes() > 1;
        !lacks_rows && !lacks_segments && self.storage.makes(format, code)
    }

    /// Returns whether the DMA writer may lack a size that the sensor has.
    pub(crate) fn limits_sizes(&self) -> bool {
        self.channel.alignment > 1 || self.channel.has_length_limit()
    }

    /// Returns whether the DMA writer can write a frame of `layout`.
    pub(crate) fn takes(&self, layout: &Layout) -> bool {
        self.channel.takes(layout)
    }

    /// Returns the part of `range` in which the DMA writer can write `format`, if there is one.
    ///
    /// Where the largest frames are too long, width and height are lowered together.
    pub(crate) fn sizes(&self, format: &Format, range: SizeRange) -> Option<SizeRange> {
        let mut range = range.aligned(self.step(format))?;
        let fits =
            |size| Layout::new(format, size, [0; MAX_PLANES]).is_some_and(|it| self.takes(&it));
        while self.channel.has_length_limit() && !fits(range.max) {
            let less = |length: u32| length - length.div_ceil(32);
            let smaller = Size::new(less(range.max.width), less(range.max.height));
            range.max = select_size(smaller, [range]).filter(|size| *size != range.max)?;
        }
        Some(range)
    }

    /// Returns the steps in which the DMA writer can size `format`: every row is whole words.
    fn step(&self, format: &Format) -> Size {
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
pub(crate) fn has_channel(dev: &Device, name: &CStr) -> Result<bool> {
    let Some(node) = dev.fwnode() else {
        return Ok(false);
    };
    match node.property_match_string(c"dma-names", name) {
        // The match allocates memory, and a lack of that does not mean that there is no channel.
        Err(error) if error == ENOMEM => Err(error),
        result => Ok(result.is_ok()),
    }
}

/// A DMA channel, and how the capture device works with it.
#[derive(Clone)]
pub(crate) struct Dma {
    pub(crate) channel: Channel,
    pub(crate) config: Arc<Config>,
}

impl Dma {
    #[inline(never)] // Keeps its locals off the stack while the nodes are made.
    pub(crate) fn request(
        dev: &Device<Bound>,
        name: &CStr,
        fifo: FifoProperties<'_>,
    ) -> Result<Self> {
        let channel = Channel::request(dev, name, fifo, limits(dev)?)?;
        let config = Arc::new(Config::read(dev, channel.capabilities())?, GFP_KERNEL)?;
        Ok(Self { channel, config })
    }

    /// Describes a queue whose buffers the channel fills.
    pub(crate) fn queue(&self, counter: Arc<FrameCounter>) -> capture::Config {
        let mem_ops = match self.config.contiguous {
            true => MemOps::DmaContig,
            false => MemOps::DmaSg,
        };
        let queue = capture::Config::new(mem_ops, self.channel.clone(), counter);
        queue.free_running(self.config.free_running)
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

pub(crate) fn firmware_node(dev: &Device) -> Result<&FwNode> {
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
