// SPDX-License-Identifier: GPL-2.0

//! Calling a sub-device, in Rust or in C.

use super::{
    sensor::{is_plain_command, CodeInfo},
    state::{self, TryState},
};
use crate::{
    bindings,
    colorimetry::Conversions,
    ctrl::Id,
    format::{interval_from_raw, interval_to_raw, BusFormat, Field},
    selection::{rect_from_raw, rect_to_raw, Target},
};
use core::{
    iter,
    ptr::{self, NonNull},
};
use kernel::{error::to_result, prelude::*};
use pixel::{BusCode, Interval, Rect, Size, SizeRange};

/// The shim of a pad operation that takes a `T`.
///
/// It must be safe to call with any registered sub-device, one of its states and any `T`, as the
/// shims are.
type Operation<T> = unsafe extern "C" fn(
    *mut bindings::v4l2_subdev,
    *mut bindings::v4l2_subdev_state,
    *mut T,
) -> c_int;

/// A pad of a sub-device, while the media graph is locked.
///
/// The operations work on the active state, except within [`Pad::trying`]. They may sleep, and give
/// `ENOTTY` if the sub-device does not have them.
///
/// # Invariants
///
/// For `'a`, the sub-device is registered and the current task holds the mutex of its graph.
/// `trial` is a state of that sub-device.
#[derive(Clone, Copy)]
pub struct Pad<'a> {
    pub(super) subdev: NonNull<bindings::v4l2_subdev>,
    index: u32,
    trial: Option<&'a TryState>,
}

impl Pad<'_> {
    /// # Safety
    ///
    /// The type invariant must hold for the lifetime of the result.
    pub(crate) unsafe fn new(subdev: NonNull<bindings::v4l2_subdev>, index: u16) -> Self {
        // INVARIANT: Guaranteed by the caller.
        Self {
            subdev,
            index: index.into(),
            trial: None,
        }
    }

    /// Returns the pad's number in its sub-device.
    pub fn index(self) -> u32 {
        self.index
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

    /// Returns whether both pads belong to the same device, if not to the same sub-device.
    pub fn shares_device(self, other: Self) -> bool {
        // SAFETY: Both sub-devices are registered.
        let (ours, theirs) = unsafe { ((*self.subdev.as_ptr()).dev, (*other.subdev.as_ptr()).dev) };
        !ours.is_null() && ours == theirs
    }

    /// Returns whether a link, enabled or not, leads from a sub-device to this pad.
    pub fn has_source(self) -> bool {
        let (entity, pad) = (self.entity().cast_mut(), self.raw_pad(self.index));

        // SAFETY: The mutex keeps the links, and the entities at their ends, in place. Both ends of
        // a data link are pads.
        unsafe {
            let next = |link| {
                let kind = bindings::MEDIA_LNK_FL_DATA_LINK as c_ulong;
                NonNull::new(bindings::__media_entity_next_link(entity, link, kind))
            };
            iter::successors(next(ptr::null_mut()), |link| next(link.as_ptr())).any(|link| {
                let source = (*link.as_ptr()).__bindgen_anon_1.source;
                let sink = (*link.as_ptr()).__bindgen_anon_2.sink;
                Some(sink.cast_const()) == pad
                    && (*(*source).entity).obj_type == bindings::MEDIA_ENTITY_TYPE_V4L2_SUBDEV
            })
        }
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

    pub(super) fn active_state(self) -> *mut bindings::v4l2_subdev_state {
        // SAFETY: The sub-device is registered.
        unsafe { (*self.subdev.as_ptr()).active_state }
    }

    fn which(self) -> u32 {
        match self.trial {
            Some(_) => bindings::V4L2_SUBDEV_FORMAT_TRY,
            None => bindings::V4L2_SUBDEV_FORMAT_ACTIVE,
        }
    }

    /// Lends `f` the same pad on a copy of the active state, which is then thrown away.
    pub fn trying<R>(self, f: impl FnOnce(Pad<'_>) -> Result<R>) -> Result<R> {
        let copy = self.copy_state()?;

        // INVARIANT: The copy is one of the sub-device's states.
        f(Pad {
            trial: Some(&copy),
            ..self
        })
    }

    /// Runs a pad operation on `argument`, and returns what it made of it.
    fn call<T>(self, operation: Operation<T>, mut argument: T) -> Result<T> {
        let state = self.trial.map_or(self.active_state(), TryState::as_raw);

        // SAFETY: The sub-device is registered, and the state is one of its own. The core checks
        // the pad and stream numbers in the argument.
        let errno = unsafe {
            state::locked(state, || {
                operation(self.subdev.as_ptr(), state, &mut argument)
            })
        };
        outcome(errno).map(|()| argument)
    }

    /// Like [`Pad::call`]. Some drivers that have no active state read their lists from the state
    /// that they are given all the same, so they get a copy of theirs instead of `NULL`.
    fn enumerate<T>(self, operation: Operation<T>, argument: T) -> Result<T> {
        match self.trial.is_none() && self.active_state().is_null() {
            true => self.trying(|pad| pad.call(operation, argument)),
            false => self.call(operation, argument),
        }
    }

    /// Makes a state with the present format and rectangles of each pad.
    ///
    /// That of a sub-device with streams has the driver's defaults.
    fn copy_state(self) -> Result<TryState> {
        // SAFETY: The sub-device is registered while `self` lives, and no caller keeps the state.
        let mut copy = unsafe { TryState::new(self.subdev) }?;
        let (active, pads) = (self.active_state(), copy.pads());

        if active.is_null() {
            for (index, config) in (0..).zip(pads) {
                let pad = Self {
                    index,
                    trial: None,
                    ..self
                };
                if let Ok(present) = pad.format_call(bindings::subdev_get_fmt, None) {
                    config.format = present;
                }
                if let Ok(crop) = pad.get_selection(Target::Crop) {
                    config.crop = rect_to_raw(crop);
                }
            }
        } else if !pads.is_empty() {
            // SAFETY: All states of a sub-device have arrays of the same length.
            unsafe {
                state::locked(active, || {
                    (*active).pads.copy_to(pads.as_mut_ptr(), pads.len())
                });
            }
        }
        Ok(copy)
    }

    /// Returns the bus code at `index` of the pad's list.
    pub fn enum_mbus_code(self, index: u32) -> Result<CodeInfo> {
        let entry = bindings::v4l2_subdev_mbus_code_enum {
            pad: self.index,
            which: self.which(),
            index,
            ..Default::default()
        };
        let entry = self.enumerate(bindings::subdev_enum_mbus_code, entry)?;
        Ok(CodeInfo {
            code: BusCode(entry.code),
            conversions: Conversions::from_code_flags(entry.flags),
        })
    }

    /// Returns the frame sizes at `index` of the list for `code`. Steps are always given as 1.
    pub fn enum_frame_size(self, code: BusCode, index: u32) -> Result<SizeRange> {
        let entry = bindings::v4l2_subdev_frame_size_enum {
            pad: self.index,
            which: self.which(),
            code: code.0,
            index,
            ..Default::default()
        };
        let entry = self.enumerate(bindings::subdev_enum_frame_size, entry)?;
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
            which: self.which(),
            code: code.0,
            width: size.width,
            height: size.height,
            index,
            ..Default::default()
        };
        let entry = self.enumerate(bindings::subdev_enum_frame_interval, entry)?;
        Ok(interval_from_raw(entry.interval))
    }

    fn format_call(
        self,
        operation: Operation<bindings::v4l2_subdev_format>,
        request: Option<BusFormat>,
    ) -> Result<bindings::v4l2_mbus_framefmt> {
        let argument = bindings::v4l2_subdev_format {
            pad: self.index,
            which: self.which(),
            format: request.map(BusFormat::to_raw).unwrap_or_default(),
            ..Default::default()
        };
        Ok(self.call(operation, argument)?.format)
    }

    /// Returns the pad's format.
    pub fn get_fmt(self) -> Result<BusFormat> {
        Ok(BusFormat::from_raw(
            &self.format_call(bindings::subdev_get_fmt, None)?,
        ))
    }

    /// Returns the `field` of the pad's format.
    pub fn field(self) -> Result<Field> {
        Ok(Field(
            self.format_call(bindings::subdev_get_fmt, None)?.field,
        ))
    }

    /// Sets the format that is nearest to `request`, and returns it.
    pub fn set_fmt(self, request: BusFormat) -> Result<BusFormat> {
        Ok(BusFormat::from_raw(
            &self.format_call(bindings::subdev_set_fmt, Some(request))?,
        ))
    }

    fn interval_call(
        self,
        operation: Operation<bindings::v4l2_subdev_frame_interval>,
        request: Option<Interval>,
    ) -> Result<Interval> {
        let argument = bindings::v4l2_subdev_frame_interval {
            pad: self.index,
            which: self.which(),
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
            which: self.which(),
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

    /// Sends a command that the two drivers have agreed on.
    ///
    /// It is a number made by `_IO`. One that stands for an argument gives `EINVAL`.
    pub fn command(self, command: u32) -> Result {
        if !is_plain_command(command) {
            return Err(EINVAL);
        }
        // SAFETY: The sub-device is registered, and such a command has no argument to follow.
        outcome(unsafe { bindings::subdev_command(self.subdev.as_ptr(), command) })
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
