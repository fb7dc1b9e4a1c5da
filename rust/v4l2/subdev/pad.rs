// SPDX-License-Identifier: GPL-2.0

//! Calling a sub-device, in Rust or in C.

use super::CodeInfo;
use crate::{
    bindings,
    colorimetry::Conversions,
    ctrl::Id,
    format::{interval_from_raw, interval_to_raw, BusFormat},
    selection::{rect_from_raw, rect_to_raw, Target},
};
use core::{marker::PhantomData, ptr::NonNull};
use kernel::{error::to_result, prelude::*};
use pixel::{BusCode, Interval, Rect, Size, SizeRange};

const ACTIVE: u32 = bindings::V4L2_SUBDEV_FORMAT_ACTIVE;

/// The shim of a pad operation that takes a `T`.
///
/// It must be safe to call with any registered sub-device and any `T`, as the shims are.
type Operation<T> = unsafe extern "C" fn(*mut bindings::v4l2_subdev, *mut T) -> c_int;

/// A pad of a sub-device, while the media graph is locked.
///
/// The operations work on the active state. They may sleep, and give `ENOTTY` if the sub-device
/// does not have them.
///
/// # Invariants
///
/// For `'a`, the sub-device is registered and the current task holds the mutex of its graph.
#[derive(Clone, Copy)]
pub struct Pad<'a> {
    subdev: NonNull<bindings::v4l2_subdev>,
    index: u32,
    _graph: PhantomData<&'a ()>,
}

static_assert!(core::mem::offset_of!(bindings::v4l2_subdev, entity) == 0);

impl Pad<'_> {
    /// # Safety
    ///
    /// The type invariant must hold for the lifetime of the result.
    pub(super) unsafe fn new(subdev: NonNull<bindings::v4l2_subdev>, index: u16) -> Self {
        // INVARIANT: Guaranteed by the caller.
        Self {
            subdev,
            index: index.into(),
            _graph: PhantomData,
        }
    }

    fn entity(self) -> *const bindings::media_entity {
        self.subdev.as_ptr().cast()
    }

    /// Returns the pad with `index` of the same entity.
    fn raw_pad(self, index: u32) -> Option<*const bindings::media_pad> {
        // SAFETY: A registered entity keeps its array of pads.
        unsafe {
            let entity = self.entity();
            (index < (*entity).num_pads.into())
                .then(|| (*entity).pads.add(index as usize).cast_const())
        }
    }

    /// Returns whether the sub-device is a `MEDIA_ENT_F_CAM_SENSOR`.
    pub fn is_camera_sensor(self) -> bool {
        // SAFETY: The entity is registered.
        unsafe { (*self.entity()).function == bindings::MEDIA_ENT_F_CAM_SENSOR }
    }

    /// Lists the sink pads of the same sub-device.
    pub fn sinks(self) -> impl Iterator<Item = Self> {
        let pads = (0..u32::MAX).map_while(move |index| Some((index, self.raw_pad(index)?)));
        pads.filter_map(move |(index, pad)| {
            // SAFETY: The pad is part of a registered entity.
            let flags = unsafe { (*pad).flags };
            (flags & bindings::MEDIA_PAD_FL_SINK as c_ulong != 0).then_some(Self { index, ..self })
        })
    }

    /// Follows the first enabled link, if that leads to a sub-device of the same media device.
    pub fn remote(self) -> Option<Self> {
        // SAFETY: The mutex keeps the links, and the entities at their ends, in place. An entity of
        // that type is the first member of a sub-device.
        unsafe {
            let remote = bindings::media_pad_remote_pad_first(self.raw_pad(self.index)?);
            let is_subdev = !remote.is_null()
                && (*remote).graph_obj.mdev == (*self.entity()).graph_obj.mdev
                && (*(*remote).entity).obj_type == bindings::MEDIA_ENTITY_TYPE_V4L2_SUBDEV;
            is_subdev.then(|| {
                Self::new(
                    NonNull::new_unchecked((*remote).entity.cast()),
                    (*remote).index,
                )
            })
        }
    }

    /// Runs a pad operation on `argument`, and returns what it made of it.
    fn call<T>(self, operation: Operation<T>, mut argument: T) -> Result<T> {
        // SAFETY: The sub-device is registered. The shims lock its state, and the core checks the
        // pad and stream numbers in the argument.
        outcome(unsafe { operation(self.subdev.as_ptr(), &mut argument) }).map(|()| argument)
    }

    /// Returns the bus code at `index` of the pad's list.
    pub fn enum_mbus_code(self, index: u32) -> Result<CodeInfo> {
        let entry = bindings::v4l2_subdev_mbus_code_enum {
            pad: self.index,
            which: ACTIVE,
            index,
            ..Default::default()
        };
        let entry = self.call(bindings::subdev_enum_mbus_code, entry)?;
        Ok(CodeInfo {
            code: BusCode(entry.code),
            conversions: Conversions::from_code_flags(entry.flags),
        })
    }

    /// Returns the frame sizes at `index` of the list for `code`. Steps are always given as 1.
    pub fn enum_frame_size(self, code: BusCode, index: u32) -> Result<SizeRange> {
        let entry = bindings::v4l2_subdev_frame_size_enum {
            pad: self.index,
            which: ACTIVE,
            code: code.0,
            index,
            ..Default::default()
        };
        let entry = self.call(bindings::subdev_enum_frame_size, entry)?;
        Ok(SizeRange {
            min: Size::new(entry.min_width, entry.min_height),
            max: Size::new(entry.max_width, entry.max_height),
            step: Size::new(1, 1),
        })
    }

    /// Returns the frame interval at `index` of the list for `code` and `size`.
    pub fn enum_frame_interval(self, code: BusCode, size: Size, index: u32) -> Result<Interval> {
        let entry = bindings::v4l2_subdev_frame_interval_enum {
            pad: self.index,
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
        self,
        operation: Operation<bindings::v4l2_subdev_format>,
        which: u32,
        request: Option<BusFormat>,
    ) -> Result<BusFormat> {
        let argument = bindings::v4l2_subdev_format {
            pad: self.index,
            which,
            format: request.map(BusFormat::to_raw).unwrap_or_default(),
            ..Default::default()
        };
        Ok(BusFormat::from_raw(&self.call(operation, argument)?.format))
    }

    /// Returns the pad's format.
    pub fn get_fmt(self) -> Result<BusFormat> {
        self.format_call(bindings::subdev_get_fmt, ACTIVE, None)
    }

    /// Sets the format that is nearest to `request`, and returns it.
    pub fn set_fmt(self, request: BusFormat) -> Result<BusFormat> {
        self.format_call(bindings::subdev_set_fmt, ACTIVE, Some(request))
    }

    /// Like [`Pad::set_fmt`], on a new state that is then thrown away.
    pub fn try_fmt(self, request: BusFormat) -> Result<BusFormat> {
        let which = bindings::V4L2_SUBDEV_FORMAT_TRY;
        self.format_call(bindings::subdev_try_fmt, which, Some(request))
    }

    fn interval_call(
        self,
        operation: Operation<bindings::v4l2_subdev_frame_interval>,
        request: Option<Interval>,
    ) -> Result<Interval> {
        let argument = bindings::v4l2_subdev_frame_interval {
            pad: self.index,
            which: ACTIVE,
            interval: request.map(interval_to_raw).unwrap_or_default(),
            ..Default::default()
        };
        Ok(interval_from_raw(self.call(operation, argument)?.interval))
    }

    /// Returns the frame interval.
    pub fn get_frame_interval(self) -> Result<Interval> {
        self.interval_call(bindings::subdev_get_frame_interval, None)
    }

    /// Sets the frame interval that is nearest to `request`, and returns it.
    pub fn set_frame_interval(self, request: Interval) -> Result<Interval> {
        self.interval_call(bindings::subdev_set_frame_interval, Some(request))
    }

    fn selection_call(
        self,
        operation: Operation<bindings::v4l2_subdev_selection>,
        target: Target,
        request: Option<Rect>,
    ) -> Result<Rect> {
        let argument = bindings::v4l2_subdev_selection {
            pad: self.index,
            which: ACTIVE,
            target: target as u32,
            r: request.map(rect_to_raw).unwrap_or_default(),
            ..Default::default()
        };
        Ok(rect_from_raw(self.call(operation, argument)?.r))
    }

    /// Returns one of the pad's rectangles.
    pub fn get_selection(self, target: Target) -> Result<Rect> {
        self.selection_call(bindings::subdev_get_selection, target, None)
    }

    /// Sets the rectangle that is nearest to `request`, and returns it.
    pub fn set_selection(self, target: Target, request: Rect) -> Result<Rect> {
        self.selection_call(bindings::subdev_set_selection, target, Some(request))
    }

    /// Switches the sub-device on or off. Only old drivers wait to be told.
    pub fn s_power(self, on: bool) -> Result {
        // SAFETY: The sub-device is registered.
        outcome(unsafe { bindings::subdev_s_power(self.subdev.as_ptr(), on.into()) })
    }

    /// Returns the value of a control of the sub-device that holds one number.
    pub fn g_ctrl(self, id: Id) -> Result<i64> {
        // SAFETY: A registered sub-device keeps its controls. The look-up accepts a `NULL` handler,
        // and each getter is given its own type.
        unsafe {
            let control = bindings::v4l2_ctrl_find((*self.subdev.as_ptr()).ctrl_handler, id.0);
            match NonNull::new(control).map(|control| (*control.as_ptr()).type_) {
                Some(bindings::V4L2_CTRL_TYPE_INTEGER) => {
                    Ok(bindings::v4l2_ctrl_g_ctrl(control).into())
                }
                Some(bindings::V4L2_CTRL_TYPE_INTEGER64) => {
                    Ok(bindings::v4l2_ctrl_g_ctrl_int64(control))
                }
                _ => Err(ENOTTY),
            }
        }
    }

    /// Has the sub-device write its status to the kernel log, if it can.
    pub fn log_status(self) {
        // SAFETY: The sub-device is registered.
        unsafe { bindings::subdev_log_status(self.subdev.as_ptr()) };
    }
}

/// Turns the result of a sub-device's operation into one that an ioctl can return.
pub(super) fn outcome(errno: c_int) -> Result {
    match to_result(errno) {
        Err(ENOIOCTLCMD) => Err(ENOTTY),
        result => result,
    }
}
