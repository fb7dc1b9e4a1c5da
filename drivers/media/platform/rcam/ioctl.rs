// SPDX-License-Identifier: GPL-2.0

//! The ioctls of the node for images.

use crate::{capture::Capture, catalogue::Offer, storage::Recipe};
use kernel::prelude::*;
use media::{
    compat::ENODATA,
    helpers::ImageFormat,
    pixel::{Fourcc, Interval, Rect, Size, SizeRange},
    v4l2::{
        format::PixFormat,
        selection::Target,
        video::{
            self, FormatFilter, FormatInfo, Input, Intervals, PrivateIoctl, QueueStatus, Receiver,
        },
    },
};

#[vtable]
impl video::Operations for Capture {
    type Format = PixFormat;

    fn enum_fmt(&self, filter: FormatFilter, index: u32) -> Result<FormatInfo> {
        let catalogue = &self.negotiator.catalogue;
        let lists = catalogue.lists()?;
        let offer = |recipe: &Recipe| lists.find(recipe.format.fourcc);
        match filter {
            FormatFilter::All => {
                let recipe = catalogue.known().nth(index as usize).ok_or(EINVAL)?;
                Ok(offer(recipe).map_or(recipe.format.fourcc.into(), Offer::info))
            }
            FormatFilter::Code(code) => {
                let recipes = catalogue.known().filter(|it| it.codes.contains(&code));
                self.negotiator.nth_working(recipes.flat_map(offer), index)
            }
            FormatFilter::Usable => self.negotiator.nth_working(lists.offers.iter(), index),
        }
    }

    fn enum_framesizes(&self, fourcc: Fourcc, index: u32) -> Result<SizeRange> {
        let catalogue = &self.negotiator.catalogue;
        let lists = catalogue.lists()?;
        match catalogue.sizes(lists.find(fourcc)?)?.ranges.as_slice() {
            [] => Err(ENOTTY),
            ranges => ranges.get(index as usize).copied().ok_or(EINVAL),
        }
    }

    fn enum_frameintervals(&self, fourcc: Fourcc, size: Size, index: u32) -> Result<Intervals> {
        let catalogue = &self.negotiator.catalogue;
        let interval = catalogue.interval(fourcc, size, index as usize)?;
        Ok(Intervals::Discrete(interval))
    }

    fn g_fmt(&self) -> PixFormat {
        self.describe(self.image)
    }

    fn try_fmt(&self, request: &PixFormat) -> Result<PixFormat> {
        Ok(self.describe(self.negotiator.negotiate(request)?.image))
    }

    fn s_fmt(&mut self, request: &PixFormat, queue: QueueStatus) -> Result<PixFormat> {
        // Buffers were sized for the old format.
        if queue.busy {
            return Err(EBUSY);
        }
        let agreement = self.negotiator.negotiate(request)?;
        self.negotiator.apply(&agreement)?;
        self.image = agreement.image;
        Ok(self.g_fmt())
    }

    fn g_parm(&self) -> Result<Interval> {
        self.source.sensor.interval()
    }

    fn s_parm(&mut self, request: Interval, queue: QueueStatus) -> Result<Interval> {
        if queue.streaming {
            return Err(EBUSY);
        }
        let sensor = &self.source.sensor;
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

    fn g_selection(&self, target: Target) -> Result<Rect> {
        self.check_cropping(target.is_crop())?;
        self.source.sensor.selection(target)
    }

    fn s_selection(&mut self, target: Target, request: Rect, queue: QueueStatus) -> Result<Rect> {
        self.check_cropping(target == Target::Crop)?;
        let sensor = self.source.sensor.clone();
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
        self.bridge.describe(index, &self.source.sensor)
    }

    fn g_input(&self) -> u32 {
        self.bridge.input()
    }

    fn s_input(&mut self, index: u32, queue: QueueStatus) -> Result {
        match index == self.bridge.input() {
            true => Ok(()),
            false if queue.busy => Err(EBUSY),
            false => self.bridge.select(index, &self.source.sensor),
        }
    }

    fn receiver(&mut self) -> Option<&mut dyn Receiver> {
        Some(self)
    }

    fn log_status(&self) {
        dev_info!(self.dev, "format: {}\n", self.image);
        if let Ok(format) = self.source.sensor.format() {
            dev_info!(self.dev, "sensor format: {}\n", format);
        }
        if let Ok(time) = self.source.sensor.interval() {
            dev_info!(
                self.dev,
                "frame interval: {}/{} s\n",
                time.numerator,
                time.denominator
            );
        }
        self.source.sensor.log_status();
    }

    // An application may rely on the lists for as long as it has the node open. A sensor that
    // refuses, because it streams for the other node, stays as it is.
    fn first_open(&mut self) {
        let (extensions, sensor) = (self.dma.writer.extensions, &self.source.sensor);
        if !self.options.media_centric && extensions.renew_modes(sensor) == Ok(true) {
            self.image = self.negotiator.initial_format().unwrap_or(self.image);
        }
    }

    fn private_ioctl(&mut self, call: PrivateIoctl<'_>) -> Result {
        rcam_common::ext_pix_format::ioctl(self, call)
    }
}

impl Capture {
    fn describe(&self, image: ImageFormat) -> PixFormat {
        PixFormat {
            field: self.field(),
            ..image.into()
        }
    }

    /// V4L2 does not define how a crop rectangle relates to a list of discrete frame sizes, and
    /// v4l2-compliance fails a node that has both. Such a sensor is cropped through its own node.
    fn check_cropping(&self, is_known_target: bool) -> Result {
        if !is_known_target {
            return Err(EINVAL);
        }
        let catalogue = &self.negotiator.catalogue;
        let lists = catalogue.lists()?;
        let sizes = catalogue.sizes(lists.find(self.image.format.fourcc)?)?;
        (sizes.listed < 2).then_some(()).ok_or(ENODATA)
    }
}
