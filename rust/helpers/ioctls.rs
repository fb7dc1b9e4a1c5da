// SPDX-License-Identifier: GPL-2.0

//! The ioctls of a helper's node, and how they answer those of the wrapper.

use crate::{FormatRequest, Formatted, ImageFormat};
use core::ops::RangeInclusive;
use kernel::{error::VTABLE_DEFAULT_ERROR, prelude::*};
use pixel::{Fourcc, Interval, Rect, Size, SizeRange};
use v4l2::{
    selection::Target,
    video::{FormatFilter, FormatInfo, Input, PrivateIoctl, QueueStatus, Receiver},
};

/// The ioctls of a node whose formats are in the table. The node's mutex is held around every
/// method.
///
/// A wrong buffer type has been refused, and reserved fields are cleared. An ioctl whose method is
/// not implemented gives `ENOTTY`. `VIDIOC_G_FMT` is answered from [`Formatted::format`].
#[vtable]
pub trait Ioctls: Formatted {
    /// Learns that a capture node is being opened while no other file has it open.
    fn first_open(&mut self) {}

    /// `VIDIOC_ENUM_FMT`. Gives `EINVAL` at the end of the list.
    fn enum_format(&self, filter: FormatFilter, index: u32) -> Result<FormatInfo>;

    /// `VIDIOC_TRY_FMT`.
    fn try_format(&self, request: &FormatRequest) -> Result<ImageFormat>;

    /// `VIDIOC_S_FMT`.
    fn set_format(&mut self, request: &FormatRequest, queue: QueueStatus) -> Result<ImageFormat>;

    /// `VIDIOC_ENUM_FRAMESIZES`. Whether sizes are discrete, stepwise or continuous follows from
    /// the range.
    fn enum_frame_size(&self, _fourcc: Fourcc, _index: u32) -> Result<SizeRange> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_ENUM_FRAMEINTERVALS`.
    fn enum_frame_interval(&self, _fourcc: Fourcc, _size: Size, _index: u32) -> Result<Interval> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_ENUM_FRAMEINTERVALS`, in place of the above for a node that takes any in a range.
    fn interval_range(&self, _fourcc: Fourcc, _size: Size) -> Result<RangeInclusive<Interval>> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_G_PARM`.
    fn interval(&self) -> Result<Interval> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_S_PARM`. A request with a zero in it asks for the default.
    fn set_interval(&mut self, _request: Interval, _queue: QueueStatus) -> Result<Interval> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_G_SELECTION`, `VIDIOC_G_CROP` and `VIDIOC_CROPCAP`.
    fn selection(&self, _target: Target) -> Result<Rect> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_S_SELECTION` and `VIDIOC_S_CROP`.
    fn set_crop(&mut self, _request: Rect, _queue: QueueStatus) -> Result<Rect> {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// `VIDIOC_ENUMINPUT`. Gives `EINVAL` at the end of the list. By default there is one input.
    fn enum_input(&self, index: u32) -> Result<Input<'_>> {
        (index == 0).then_some(Input::CAMERA).ok_or(EINVAL)
    }

    /// `VIDIOC_G_INPUT`.
    fn input(&self) -> u32 {
        0
    }

    /// `VIDIOC_S_INPUT`, with an `index` that [`Ioctls::enum_input`] knows.
    fn set_input(&mut self, _index: u32, _queue: QueueStatus) -> Result {
        Ok(())
    }

    /// Returns the ioctls for TV standards, DV timings and EDID, if the node has any.
    fn receiver(&mut self) -> Option<&mut dyn Receiver> {
        None
    }

    /// `VIDIOC_LOG_STATUS`.
    fn log_status(&self) {
        build_error!(VTABLE_DEFAULT_ERROR)
    }

    /// Any other ioctl. Gives `ENOTTY` for an unknown one.
    ///
    /// The argument must have the same layout for 32-bit programs, and hold no pointers.
    fn private_ioctl(&mut self, _call: PrivateIoctl<'_>) -> Result {
        build_error!(VTABLE_DEFAULT_ERROR)
    }
}

/// Implements `video::Operations` for `$node`, whose field `driver` is a `T` with [`Ioctls`].
macro_rules! forward_ioctls {
    ($node:ty where T: $queue:path) => {
        const _: () = {
            use kernel::prelude::*;
            use pixel::{Fourcc, Interval, Rect, Size, SizeRange};
            use v4l2::{
                format::PixFormat,
                selection::Target,
                video::{
                    FormatFilter, FormatInfo, Input, Intervals, Operations as Video, PrivateIoctl,
                    QueueStatus, Receiver,
                },
            };

            fn describe(driver: &impl $crate::Formatted, image: &$crate::ImageFormat) -> PixFormat {
                PixFormat {
                    field: driver.field(),
                    ..image.into()
                }
            }

            media_base::compat::internal::vtable_for!(
                T,
                impl<T: $crate::Ioctls + $queue> Video for $node {
                    type Format = PixFormat;

                    const HAS_ENUM_FRAMESIZES: bool = T::HAS_ENUM_FRAME_SIZE;
                    const HAS_ENUM_FRAMEINTERVALS: bool =
                        T::HAS_ENUM_FRAME_INTERVAL || T::HAS_INTERVAL_RANGE;
                    const HAS_G_PARM: bool = T::HAS_INTERVAL;
                    const HAS_S_PARM: bool = T::HAS_SET_INTERVAL;
                    const HAS_G_SELECTION: bool = T::HAS_SELECTION;
                    const HAS_S_SELECTION: bool = T::HAS_SET_CROP;
                    const HAS_RECEIVER: bool = T::HAS_RECEIVER;
                    const HAS_LOG_STATUS: bool = T::HAS_LOG_STATUS;
                    const HAS_PRIVATE_IOCTL: bool = T::HAS_PRIVATE_IOCTL;

                    fn first_open(&mut self) {
                        self.driver.first_open();
                    }

                    fn enum_fmt(&self, filter: FormatFilter, index: u32) -> Result<FormatInfo> {
                        self.driver.enum_format(filter, index)
                    }

                    fn g_fmt(&self) -> PixFormat {
                        describe(&self.driver, self.driver.format())
                    }

                    fn try_fmt(&self, request: &PixFormat) -> Result<PixFormat> {
                        let granted = self.driver.try_format(&request.into())?;
                        Ok(describe(&self.driver, &granted))
                    }

                    fn s_fmt(
                        &mut self,
                        request: &PixFormat,
                        queue: QueueStatus,
                    ) -> Result<PixFormat> {
                        let granted = self.driver.set_format(&request.into(), queue)?;
                        Ok(describe(&self.driver, &granted))
                    }

                    fn enum_framesizes(&self, fourcc: Fourcc, index: u32) -> Result<SizeRange> {
                        self.driver.enum_frame_size(fourcc, index)
                    }

                    fn enum_frameintervals(
                        &self,
                        fourcc: Fourcc,
                        size: Size,
                        index: u32,
                    ) -> Result<Intervals> {
                        let driver = &self.driver;
                        if !T::HAS_INTERVAL_RANGE {
                            driver
                                .enum_frame_interval(fourcc, size, index)
                                .map(Intervals::Discrete)
                        } else if index == 0 {
                            driver
                                .interval_range(fourcc, size)
                                .map(Intervals::Continuous)
                        } else {
                            Err(EINVAL)
                        }
                    }

                    fn g_parm(&self) -> Result<Interval> {
                        self.driver.interval()
                    }

                    fn s_parm(
                        &mut self,
                        request: Interval,
                        queue: QueueStatus,
                    ) -> Result<Interval> {
                        self.driver.set_interval(request, queue)
                    }

                    fn g_selection(&self, target: Target) -> Result<Rect> {
                        match target.is_crop() {
                            true => self.driver.selection(target),
                            false => Err(EINVAL),
                        }
                    }

                    fn s_selection(
                        &mut self,
                        target: Target,
                        request: Rect,
                        queue: QueueStatus,
                    ) -> Result<Rect> {
                        match target {
                            Target::Crop => self.driver.set_crop(request, queue),
                            _ => Err(EINVAL),
                        }
                    }

                    fn enum_input(&self, index: u32) -> Result<Input<'_>> {
                        self.driver.enum_input(index)
                    }

                    fn g_input(&self) -> u32 {
                        self.driver.input()
                    }

                    fn s_input(&mut self, index: u32, queue: QueueStatus) -> Result {
                        self.driver.set_input(index, queue)
                    }

                    fn receiver(&mut self) -> Option<&mut dyn Receiver> {
                        self.driver.receiver()
                    }

                    fn log_status(&self) {
                        self.driver.log_status();
                    }

                    fn private_ioctl(&mut self, call: PrivateIoctl<'_>) -> Result {
                        self.driver.private_ioctl(call)
                    }
                }
            );
        };
    };
}
pub(crate) use forward_ioctls;
