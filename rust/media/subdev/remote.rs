// SPDX-License-Identifier: GPL-2.0

//! A capture driver's handle to its source.

use super::{
    chain::{Chain, Hop, Operation},
    CodeInfo,
};
use crate::{
    bindings,
    ctrl::Id,
    format::{interval_from_raw, interval_to_raw, BusFormat, Conversions},
    selection::{rect_from_raw, rect_to_raw, Target},
};
use core::ptr::NonNull;
use kernel::{
    error::to_result,
    prelude::*,
    sync::{new_mutex, Arc, Mutex},
};
use pixel::{BusCode, Interval, Rect, Size, SizeRange};

const ACTIVE: u32 = bindings::V4L2_SUBDEV_FORMAT_ACTIVE;

/// The mask of stream 0, the only one on a pad that is not multiplexed.
const STREAM: u64 = 1;

/// Ends the lists of a source that answers every index.
const MAX_ENTRIES: u32 = 1024;

/// The sub-device next to the capture device.
///
/// # Invariants
///
/// `subdev` is registered with a V4L2 device that has a media device.
struct Source {
    subdev: NonNull<bindings::v4l2_subdev>,
    pad: u32,
    streaming: bool,
}

// SAFETY: A sub-device can be called from any thread.
unsafe impl Send for Source {}

impl Source {
    fn with_chain<R>(&self, f: impl FnOnce(&Chain) -> R) -> R {
        // SAFETY: By the type invariant.
        f(&unsafe { Chain::lock(self.subdev, self.pad) })
    }

    fn start(&mut self) -> Result {
        if self.streaming {
            return Err(EALREADY);
        }
        self.with_chain(|chain| {
            chain.sensor()?;
            for (done, hop) in chain.hops().enumerate() {
                hop.set_power(true)
                    .inspect_err(|_| power_off(chain.hops().take(done)))?;
            }
            Ok::<_, Error>(())
        })?;

        // Each sub-device starts the one before it.
        //
        // SAFETY: By the type invariant.
        let started =
            unsafe { bindings::v4l2_subdev_enable_streams(self.subdev.as_ptr(), self.pad, STREAM) };
        match to_result(started) {
            // A sensor that has no operation for it streams whenever it has power.
            Ok(()) | Err(ENOIOCTLCMD) => self.streaming = true,
            Err(error) => {
                self.with_chain(|chain| power_off(chain.hops()));
                return Err(error);
            }
        }
        Ok(())
    }

    /// Nothing can be done about a source that will not stop. Its frames go nowhere.
    fn stop(&mut self) {
        if core::mem::take(&mut self.streaming) {
            // SAFETY: By the type invariant.
            unsafe {
                bindings::v4l2_subdev_disable_streams(self.subdev.as_ptr(), self.pad, STREAM)
            };
            self.with_chain(|chain| power_off(chain.hops()));
        }
    }
}

fn power_off<'a>(hops: impl Iterator<Item = &'a Hop>) {
    for hop in hops {
        let _ = hop.set_power(false);
    }
}

/// A sensor and the sub-devices between it and the capture device, in Rust or in C.
///
/// Each call follows the links that are enabled at that moment, so it sees the sensor that a
/// multiplexer has been switched to. The sub-devices in between must pass the format through.
///
/// All methods may sleep. They give `ENOTTY` for what the sensor does not implement, `ENOLINK` if
/// no sensor is linked, and `ENODEV` once the source has been unbound.
#[derive(Clone)]
pub struct Remote(Arc<Mutex<Option<Source>>>);

impl Remote {
    /// # Safety
    ///
    /// `subdev` must stay registered with a [`v4l2::Device`](crate::v4l2::Device) until
    /// [`Remote::revoke`] has returned.
    pub(crate) unsafe fn new(subdev: NonNull<bindings::v4l2_subdev>, pad: u16) -> Result<Self> {
        // INVARIANT: Guaranteed by the caller.
        let source = Source {
            subdev,
            pad: pad.into(),
            streaming: false,
        };
        Arc::pin_init(
            new_mutex!(Some(source), "media::subdev::Remote"),
            GFP_KERNEL,
        )
        .map(Self)
    }

    /// Stops the source, and makes all clones of this handle inert.
    pub(crate) fn revoke(&self) {
        let mut source = self.0.lock();
        if let Some(mut source) = source.take() {
            source.stop();
        }
    }

    fn with_chain<R>(&self, f: impl FnOnce(&Chain) -> Result<R>) -> Result<R> {
        Option::as_ref(&self.0.lock()).ok_or(ENODEV)?.with_chain(f)
    }

    /// Runs a pad operation of the sensor, on the argument that `argument` makes for a pad number.
    fn ask<T>(&self, operation: Operation<T>, argument: impl FnOnce(u32) -> T) -> Result<T> {
        self.with_chain(|chain| {
            let sensor = chain.sensor()?;
            sensor.call(operation, argument(sensor.source))
        })
    }

    /// Lists the sensor's bus codes, the preferred one first. Not every sensor has a list.
    pub fn codes(&self) -> impl Iterator<Item = CodeInfo> + '_ {
        (0..MAX_ENTRIES).map_while(|index| {
            let entry = self.ask(bindings::subdev_enum_mbus_code, |pad| {
                bindings::v4l2_subdev_mbus_code_enum {
                    pad,
                    which: ACTIVE,
                    index,
                    ..Default::default()
                }
            });
            entry.ok().map(|entry| CodeInfo {
                code: BusCode(entry.code),
                conversions: Conversions::from_code_flags(entry.flags),
            })
        })
    }

    /// Lists the frame sizes for `code`, if the sensor has a list. Steps are always given as 1.
    pub fn frame_sizes(&self, code: BusCode) -> impl Iterator<Item = SizeRange> + '_ {
        (0..MAX_ENTRIES).map_while(move |index| {
            let entry = self.ask(bindings::subdev_enum_frame_size, |pad| {
                bindings::v4l2_subdev_frame_size_enum {
                    pad,
                    which: ACTIVE,
                    code: code.0,
                    index,
                    ..Default::default()
                }
            });
            entry.ok().map(|entry| SizeRange {
                min: Size::new(entry.min_width, entry.min_height),
                max: Size::new(entry.max_width, entry.max_height),
                step: Size::new(1, 1),
            })
        })
    }

    /// Returns the frame interval at `index` of the list for `code` and `size`.
    pub fn frame_interval(&self, code: BusCode, size: Size, index: u32) -> Result<Interval> {
        let entry = self.ask(bindings::subdev_enum_frame_interval, |pad| {
            bindings::v4l2_subdev_frame_interval_enum {
                pad,
                which: ACTIVE,
                code: code.0,
                width: size.width,
                height: size.height,
                index,
                ..Default::default()
            }
        })?;
        Ok(interval_from_raw(entry.interval))
    }

    /// Returns the format that reaches the capture device.
    pub fn format(&self) -> Result<BusFormat> {
        self.with_chain(|chain| get_format(chain.head()?))
    }

    /// Returns the format that the sensor sends.
    pub fn sensor_format(&self) -> Result<BusFormat> {
        self.with_chain(|chain| get_format(chain.sensor()?))
    }

    /// Returns the sensor's nearest format to `request`, and changes nothing.
    pub fn try_format(&self, request: BusFormat) -> Result<BusFormat> {
        let answer = self.ask(bindings::subdev_try_fmt, |pad| {
            bindings::v4l2_subdev_format {
                which: bindings::V4L2_SUBDEV_FORMAT_TRY,
                ..format_argument(pad, Some(request))
            }
        })?;
        Ok(BusFormat::from_raw(&answer.format))
    }

    /// Gives the sensor its nearest format to `request`, and hands that down the chain.
    ///
    /// Returns the format that then reaches the capture device. A sensor that cannot be set is
    /// taken as it is.
    pub fn set_format(&self, request: BusFormat) -> Result<BusFormat> {
        self.with_chain(|chain| {
            chain.sensor()?;
            chain.hops().rev().try_fold(request, |format, hop| {
                let argument = format_argument(hop.sink.unwrap_or(hop.source), Some(format));
                match hop.call(bindings::subdev_set_fmt, argument) {
                    Ok(answer) if hop.sink.is_none() => Ok(BusFormat::from_raw(&answer.format)),
                    Ok(_) | Err(ENOTTY) => get_format(hop),
                    Err(error) => Err(error),
                }
            })
        })
    }

    fn interval_call(
        &self,
        operation: Operation<bindings::v4l2_subdev_frame_interval>,
        request: Option<Interval>,
    ) -> Result<Interval> {
        let answer = self.ask(operation, |pad| bindings::v4l2_subdev_frame_interval {
            pad,
            which: ACTIVE,
            interval: request.map(interval_to_raw).unwrap_or_default(),
            ..Default::default()
        })?;
        Ok(interval_from_raw(answer.interval))
    }

    /// Returns the present frame interval.
    pub fn interval(&self) -> Result<Interval> {
        self.interval_call(bindings::subdev_get_frame_interval, None)
    }

    /// Works the frame interval out from blanking and pixel rate: a raw sensor has no more.
    pub fn interval_from_blanking(&self) -> Result<Interval> {
        self.with_chain(|chain| {
            let sensor = chain.sensor()?;
            let size = get_format(sensor)?.size;
            let control = |id| Ok::<_, Error>(u64::try_from(sensor.control(id)?)?);

            let line = control(Id::HBLANK)?.saturating_add(size.width.into());
            let lines = control(Id::VBLANK)?.saturating_add(size.height.into());
            Ok(Interval::from_ratio(
                line.saturating_mul(lines),
                control(Id::PIXEL_RATE)?,
            ))
        })
    }

    /// Sets the frame interval that is nearest to `request`, and returns it.
    pub fn set_interval(&self, request: Interval) -> Result<Interval> {
        self.interval_call(bindings::subdev_set_frame_interval, Some(request))
    }

    fn selection_call(
        &self,
        operation: Operation<bindings::v4l2_subdev_selection>,
        target: Target,
        request: Option<Rect>,
    ) -> Result<Rect> {
        let answer = self.ask(operation, |pad| bindings::v4l2_subdev_selection {
            pad,
            which: ACTIVE,
            target: target as u32,
            r: request.map(rect_to_raw).unwrap_or_default(),
            ..Default::default()
        })?;
        Ok(rect_from_raw(answer.r))
    }

    /// Returns one of the sensor's rectangles.
    pub fn selection(&self, target: Target) -> Result<Rect> {
        self.selection_call(bindings::subdev_get_selection, target, None)
    }

    /// Sets the crop rectangle that is nearest to `request`, and returns it.
    pub fn set_crop(&self, request: Rect) -> Result<Rect> {
        self.selection_call(bindings::subdev_set_selection, Target::Crop, Some(request))
    }

    /// Has each sub-device write its status to the kernel log, if it can.
    pub fn log_status(&self) {
        if let Some(source) = &*self.0.lock() {
            source.with_chain(|chain| chain.hops().for_each(Hop::log_status));
        }
    }

    /// Powers the chain and starts the stream, in whichever way its drivers expect.
    pub fn start(&self) -> Result {
        Option::as_mut(&mut self.0.lock()).ok_or(ENODEV)?.start()
    }

    /// Stops the stream, if it runs.
    pub fn stop(&self) {
        if let Some(source) = &mut *self.0.lock() {
            source.stop();
        }
    }
}

fn format_argument(pad: u32, format: Option<BusFormat>) -> bindings::v4l2_subdev_format {
    bindings::v4l2_subdev_format {
        pad,
        which: ACTIVE,
        format: format.map(BusFormat::to_raw).unwrap_or_default(),
        ..Default::default()
    }
}

fn get_format(hop: &Hop) -> Result<BusFormat> {
    let answer = hop.call(bindings::subdev_get_fmt, format_argument(hop.source, None))?;
    Ok(BusFormat::from_raw(&answer.format))
}
