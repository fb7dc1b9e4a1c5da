// SPDX-License-Identifier: GPL-2.0

//! The ioctls of the node for images.

use crate::capture::Capture;
use kernel::prelude::*;
use media::{
    compat::ENODATA,
    helpers::{FormatRequest, ImageFormat, Ioctls},
    pixel::{select_size, Fourcc, Interval, Rect, Size, SizeRange},
    v4l2::{
        selection::Target,
        video::{FormatFilter, FormatInfo, Input, PrivateIoctl, QueueStatus, Receiver},
    },
};

/// Ends the list of a sensor that answers every index.
const MAX_INTERVALS: u32 = 256;

impl Capture {
    /// V4L2 does not define how a crop rectangle relates to a list of discrete frame sizes, and
    /// v4l2-compliance fails a node that has both. Such a sensor is cropped through its own node.
    fn check_cropping(&self) -> Result {
        let offer = self.negotiator.offer(self.format.format.fourcc)?;
        (self.negotiator.listed_sizes(offer) < 2)
            .then_some(())
            .ok_or(ENODATA)
    }
}

#[vtable]
impl Ioctls for Capture {
    // An application may rely on the lists for as long as it has the node open.
    fn first_open(&mut self) {
        if self.config.changing_modes && !self.config.media_centric {
            // A sensor that refuses, because it streams for the other node, stays as it is.
            let _ = self.reinit_sensor();
        }
    }

    fn enum_format(&self, filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        let catalogue = self.negotiator.catalogue()?;
        catalogue.entry(filter, index.try_into()?, &|offer| {
            self.negotiator.works(*offer)
        })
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

    fn set_crop(&mut self, request: Rect, queue: QueueStatus) -> Result<Rect> {
        self.check_cropping()?;
        let sensor = self.source.to_chain();
        let (old_crop, old_format) = (sensor.selection(Target::Crop)?, sensor.sensor_format()?);
        let crop = sensor.set_crop(request)?;
        if sensor.sensor_format()?.size == old_format.size {
            return Ok(crop);
        }

        let followed = if queue.busy {
            Err(EBUSY)
        } else {
            self.follow_sensor()
        };
        if followed.is_err() {
            // If the sensor refuses this too, STREAMON finds out.
            let _ = sensor
                .set_crop(old_crop)
                .and_then(|_| sensor.set_format(old_format));
        }
        followed.map(|()| crop)
    }

    fn enum_input(&self, index: u32) -> Result<Input<'_>> {
        self.bridge.describe(index, &self.negotiator.sensor)
    }

    fn input(&self) -> u32 {
        self.bridge.input()
    }

    fn set_input(&mut self, index: u32, queue: QueueStatus) -> Result {
        match index == self.bridge.input() {
            true => Ok(()),
            false if queue.busy => Err(EBUSY),
            false => self.bridge.select(index, &self.negotiator.sensor),
        }
    }

    fn receiver(&mut self) -> Option<&mut dyn Receiver> {
        Some(self)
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
