// SPDX-License-Identifier: GPL-2.0

//! A capture driver's handle to its source.

use super::CodeInfo;
use crate::{
    bindings,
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

/// The shim of a pad operation that takes a `T`.
type Operation<T> = unsafe extern "C" fn(*mut bindings::v4l2_subdev, *mut T) -> c_int;

/// # Invariants
///
/// `subdev` is registered with a V4L2 device that has a media device.
struct Source {
    subdev: NonNull<bindings::v4l2_subdev>,
    streaming: bool,
}

// SAFETY: A sub-device can be called from any thread.
unsafe impl Send for Source {}

/// The source pad of a sub-device, whether its driver is written in Rust or in C.
///
/// All methods may sleep. They give `ENOTTY` for what the sub-device does not implement, and
/// `ENODEV` once it has been unbound.
#[derive(Clone)]
pub struct Remote {
    source: Arc<Mutex<Option<Source>>>,
    pad: u32,
}

impl Remote {
    /// # Safety
    ///
    /// `subdev` must stay registered with a [`v4l2::Device`](crate::v4l2::Device) until
    /// [`Remote::revoke`] has returned.
    pub(crate) unsafe fn new(subdev: NonNull<bindings::v4l2_subdev>, pad: u16) -> Result<Self> {
        // INVARIANT: Guaranteed by the caller.
        let source = Source {
            subdev,
            streaming: false,
        };
        Ok(Self {
            source: Arc::pin_init(
                new_mutex!(Some(source), "media::subdev::Remote"),
                GFP_KERNEL,
            )?,
            pad: pad.into(),
        })
    }

    /// Stops the source, and makes all clones of this handle inert.
    pub(crate) fn revoke(&self) {
        let mut source = self.source.lock();
        if let Some(mut source) = source.take() {
            self.stop_source(&mut source);
        }
    }

    /// Runs a pad operation on `argument`, and returns what it made of it.
    fn call<T>(&self, operation: Operation<T>, mut argument: T) -> Result<T> {
        let source = self.source.lock();
        let subdev = source.as_ref().ok_or(ENODEV)?.subdev;

        // SAFETY: The lock keeps the sub-device registered. The shims lock its state, and the core
        // checks the pad and stream numbers in the argument.
        match to_result(unsafe { operation(subdev.as_ptr(), &mut argument) }) {
            Err(ENOIOCTLCMD) => Err(ENOTTY),
            result => result.map(|()| argument),
        }
    }

    /// Lists the bus codes, the preferred one first.
    pub fn codes(&self) -> impl Iterator<Item = CodeInfo> + '_ {
        (0..MAX_ENTRIES).map_while(|index| {
            let entry = bindings::v4l2_subdev_mbus_code_enum {
                pad: self.pad,
                which: ACTIVE,
                index,
                ..Default::default()
            };
            let entry = self.call(bindings::subdev_enum_mbus_code, entry).ok()?;
            Some(CodeInfo {
                code: BusCode(entry.code),
                conversions: Conversions::from_code_flags(entry.flags),
            })
        })
    }

    /// Lists the frame sizes for `code`. A sub-device reports no steps, so they are given as 1.
    pub fn frame_sizes(&self, code: BusCode) -> impl Iterator<Item = SizeRange> + '_ {
        (0..MAX_ENTRIES).map_while(move |index| {
            let entry = bindings::v4l2_subdev_frame_size_enum {
                pad: self.pad,
                which: ACTIVE,
                code: code.0,
                index,
                ..Default::default()
            };
            let entry = self.call(bindings::subdev_enum_frame_size, entry).ok()?;
            Some(SizeRange {
                min: Size::new(entry.min_width, entry.min_height),
                max: Size::new(entry.max_width, entry.max_height),
                step: Size::new(1, 1),
            })
        })
    }

    /// Returns the frame interval at `index` of the list for `code` and `size`.
    pub fn frame_interval(&self, code: BusCode, size: Size, index: u32) -> Result<Interval> {
        let entry = bindings::v4l2_subdev_frame_interval_enum {
            pad: self.pad,
            which: ACTIVE,
            code: code.0,
            width: size.width,
            height: size.height,
            index,
            ..Default::default()
        };
        let entry = self.call(bindings::subdev_enum_frame_interval, entry)?;
        Ok(interval_from_raw(entry.interval))
    }

    fn format_call(
        &self,
        operation: Operation<bindings::v4l2_subdev_format>,
        which: u32,
        request: Option<BusFormat>,
    ) -> Result<BusFormat> {
        let argument = bindings::v4l2_subdev_format {
            pad: self.pad,
            which,
            format: request.map(BusFormat::to_raw).unwrap_or_default(),
            ..Default::default()
        };
        Ok(BusFormat::from_raw(&self.call(operation, argument)?.format))
    }

    /// Returns the present format.
    pub fn format(&self) -> Result<BusFormat> {
        self.format_call(bindings::subdev_get_fmt, ACTIVE, None)
    }

    /// Returns what [`Remote::set_format`] would, and changes nothing.
    pub fn try_format(&self, request: BusFormat) -> Result<BusFormat> {
        let which = bindings::V4L2_SUBDEV_FORMAT_TRY;
        self.format_call(bindings::subdev_try_fmt, which, Some(request))
    }

    /// Sets the format that is nearest to `request`, and returns it.
    pub fn set_format(&self, request: BusFormat) -> Result<BusFormat> {
        self.format_call(bindings::subdev_set_fmt, ACTIVE, Some(request))
    }

    fn interval_call(
        &self,
        operation: Operation<bindings::v4l2_subdev_frame_interval>,
        request: Option<Interval>,
    ) -> Result<Interval> {
        let argument = bindings::v4l2_subdev_frame_interval {
            pad: self.pad,
            which: ACTIVE,
            interval: request.map(interval_to_raw).unwrap_or_default(),
            ..Default::default()
        };
        Ok(interval_from_raw(self.call(operation, argument)?.interval))
    }

    /// Returns the present frame interval.
    pub fn interval(&self) -> Result<Interval> {
        self.interval_call(bindings::subdev_get_frame_interval, None)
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
        let argument = bindings::v4l2_subdev_selection {
            pad: self.pad,
            which: ACTIVE,
            target: target as u32,
            r: request.map(rect_to_raw).unwrap_or_default(),
            ..Default::default()
        };
        Ok(rect_from_raw(self.call(operation, argument)?.r))
    }

    /// Returns one of the source's rectangles.
    pub fn selection(&self, target: Target) -> Result<Rect> {
        self.selection_call(bindings::subdev_get_selection, target, None)
    }

    /// Sets the crop rectangle that is nearest to `request`, and returns it.
    pub fn set_crop(&self, request: Rect) -> Result<Rect> {
        self.selection_call(bindings::subdev_set_selection, Target::Crop, Some(request))
    }

    /// Has the source write its status to the kernel log, if it can.
    pub fn log_status(&self) {
        if let Some(source) = &*self.source.lock() {
            // SAFETY: The lock keeps the sub-device registered.
            unsafe { bindings::subdev_log_status(source.subdev.as_ptr()) };
        }
    }

    /// Starts the stream.
    pub fn start(&self) -> Result {
        let mut source = self.source.lock();
        let source = Option::as_mut(&mut source).ok_or(ENODEV)?;

        // SAFETY: The lock keeps the sub-device registered. The core refuses a second start.
        to_result(unsafe {
            bindings::v4l2_subdev_enable_streams(source.subdev.as_ptr(), self.pad, STREAM)
        })?;
        source.streaming = true;
        Ok(())
    }

    /// Stops the stream, if it runs.
    pub fn stop(&self) {
        if let Some(source) = &mut *self.source.lock() {
            self.stop_source(source);
        }
    }

    fn stop_source(&self, source: &mut Source) {
        if core::mem::take(&mut source.streaming) {
            // Nothing can be done about a source that will not stop. Its frames go nowhere.
            //
            // SAFETY: The sub-device is registered, by the invariant of `Source`.
            unsafe {
                bindings::v4l2_subdev_disable_streams(source.subdev.as_ptr(), self.pad, STREAM)
            };
        }
    }
}
