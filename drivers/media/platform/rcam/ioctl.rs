// SPDX-License-Identifier: GPL-2.0

//! The ioctls of the node for images.

use crate::capture::Capture;
use kernel::prelude::*;
use media::{
    helpers::{FormatRequest, ImageFormat, Ioctls},
    pixel::{select_size, Fourcc, Interval, Rect, Size, SizeRange},
    v4l2::{
        selection::Target,
        video::{FormatFilter, FormatInfo, PrivateIoctl, QueueStatus},
    },
};

/// Ends the list of a sensor that answers every index.
const MAX_INTERVALS: u32 = 256;

impl Capture {
    /// V4L2 does not define how a crop rectangle relates to a list of discrete frame sizes, and
    /// v4l2-compliance fails a node that has both. Such a sensor is cropped through its own node.
    fn check_cropping(&self) -> Result {
        let offer = self.negotiator.offer(self.format.format.fourcc)?;
        match self.negotiator.sizes(offer).nth(1) {
            Some(_) => Err(ENODATA),
            None => Ok(()),
        }
    }
}

#[vtable]
impl Ioctls for Capture {
    fn enum_format(&self, filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        self.negotiator
            .catalogue()?
            .entry(filter, index.try_into()?)
    }

    fn try_format(&self, request: &FormatRequest) -> Result<ImageFormat> {
        Ok(self.negotiator.negotiate(request)?.memory)
    }

    fn set_format(&mut self, request: &FormatRequest, queue: QueueStatus) -> Result<ImageFormat> {
        // Buffers were sized for the old format.
        if queue.busy {
            return Err(EBUSY);
        }
        let agreement = self.negotiator.negotiate(request)?;
        self.negotiator.apply(&agreement)?;
        self.format = agreement.memory;
        Ok(agreement.memory)
    }

    fn enum_frame_size(&self, fourcc: Fourcc, index: u32) -> Result<SizeRange> {
        let offer = self.negotiator.offer(fourcc)?;
        let mut sizes = self.negotiator.sizes(offer).peekable();
        sizes.peek().ok_or(ENOTTY)?;
        sizes.nth(index.try_into()?).ok_or(EINVAL)
    }

    fn enum_frame_interval(&self, fourcc: Fourcc, size: Size, index: u32) -> Result<Interval> {
        let offer = self.negotiator.offer(fourcc)?;

        // The sensor may have sizes that this format has not.
        let mut sizes = self.negotiator.sizes(offer).peekable();
        if sizes.peek().is_some() && !sizes.any(|range| select_size(size, [range]) == Some(size)) {
            return Err(EINVAL);
        }
        let code = offer.source.ok_or(ENOTTY)?.code;
        // Some sensors list an interval several times.
        let mut distinct = KVec::with_capacity(index.min(MAX_INTERVALS) as usize, GFP_KERNEL)?;
        for entry in 0..MAX_INTERVALS {
            let interval = self.negotiator.sensor.frame_interval(code, size, entry)?;
            if distinct.contains(&interval) {
                continue;
            }
            if u32::try_from(distinct.len()) == Ok(index) {
                return Ok(interval);
            }
            distinct.push(interval, GFP_KERNEL)?;
        }
        Err(EINVAL)
    }

    fn interval(&self) -> Result<Interval> {
        self.negotiator.sensor.interval()
    }

    fn set_interval(&mut self, request: Interval, queue: QueueStatus) -> Result<Interval> {
        if queue.streaming {
            return Err(EBUSY);
        }
        let sensor = &self.negotiator.sensor;
        self.source.reconfigure(|is_running| {
            if !is_running {
                return sensor.set_interval(request);
            }
            let present = sensor.interval()?;
            (present.as_nanos() == request.as_nanos())
                .then_some(present)
                .ok_or(EBUSY)
        })
    }

    fn selection(&self, target: Target) -> Result<Rect> {
        self.check_cropping()?;
        self.negotiator.sensor.selection(target)
    }

    fn set_crop(&mut self, request: Rect, _queue: QueueStatus) -> Result<Rect> {
        self.check_cropping()?;
        self.negotiator.sensor.set_crop(request)
    }

    fn log_status(&self) {
        dev_info!(self.dev, "format: {}\n", self.format);
        if let Ok(format) = self.negotiator.sensor.format() {
            dev_info!(self.dev, "sensor format: {}\n", format);
        }
        if let Ok(time) = self.negotiator.sensor.interval() {
            dev_info!(
                self.dev,
                "frame interval: {}/{} s\n",
                time.numerator,
                time.denominator
            );
        }
        self.negotiator.sensor.log_status();
    }

    fn private_ioctl(&mut self, call: PrivateIoctl<'_>) -> Result {
        rcam_common::ext_pix_format::ioctl(self, call)
    }
}
