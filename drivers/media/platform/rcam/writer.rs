// SPDX-License-Identifier: GPL-2.0

//! The sizes and strides in which a DMA writer can write a frame.

use crate::{firmware::flag, simulator::Extensions, storage::Storage};
use kernel::{device::Device, prelude::*};
use media::{
    helpers::capture::Capabilities,
    pixel::{select_size, Format, Layout, Size, SizeRange, MAX_PLANES},
};

/// The receiver of the sensor's bus together with a DMA channel.
pub(crate) struct Writer {
    pub(crate) extensions: Extensions,
    pub(crate) storage: Storage,
    /// It can leave a gap after each row.
    padding: bool,
    channel: Capabilities,
}

impl Writer {
    pub(crate) fn read(dev: &Device, channel: Capabilities) -> Result<Self> {
        let extensions = Extensions::read(dev, &channel)?;
        Ok(Self {
            extensions,
            storage: Storage::read(dev, &channel, extensions)?,
            padding: flag(dev, c"rcam,padding") && channel.skips,
            channel,
        })
    }

    /// Returns whether the DMA writer may lack a size that the sensor has.
    pub(crate) fn limits_sizes(&self) -> bool {
        self.channel.alignment > 1 || self.channel.has_length_limit()
    }

    /// Lays out a frame with the nearest `strides` that work, unless the writer cannot write it.
    pub(crate) fn layout(
        &self,
        format: &Format,
        size: Size,
        mut strides: [u32; MAX_PLANES],
    ) -> Option<Layout> {
        let mut layout = Layout::new(format, size, [0; MAX_PLANES])?;
        for (plane, stride) in strides.iter_mut().enumerate() {
            *stride = self.stride(format, *stride, layout.memory_stride(plane));
        }
        if strides != [0; MAX_PLANES] {
            layout = Layout::new(format, size, strides)?;
        }
        self.channel.takes(&layout).then_some(layout)
    }

    /// Returns the part of `range` in which the DMA writer can write `format`, if there is one.
    ///
    /// Where the largest frames are too long, width and height are lowered together.
    pub(crate) fn sizes(&self, format: &Format, range: SizeRange) -> Option<SizeRange> {
        let mut range = range.aligned(self.step(format))?;
        let fits = |size| self.layout(format, size, [0; MAX_PLANES]).is_some();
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
    fn stride(&self, format: &Format, request: u32, packed: u32) -> u32 {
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
