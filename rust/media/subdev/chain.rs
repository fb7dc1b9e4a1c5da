// SPDX-License-Identifier: GPL-2.0

//! The sub-devices between a sensor and a capture device.

use crate::{bindings, ctrl::Id};
use core::ptr::NonNull;
use kernel::{error::to_result, prelude::*};

/// The most sub-devices in a row, the sensor included. It also ends a walk around a loop.
const MAX_LENGTH: usize = 8;

/// The shim of a pad operation that takes a `T`.
///
/// It must be safe to call with any registered sub-device and any `T`, as the shims are.
pub(super) type Operation<T> = unsafe extern "C" fn(*mut bindings::v4l2_subdev, *mut T) -> c_int;

/// One sub-device of a chain.
///
/// # Invariants
///
/// The sub-device is registered, and stays so for as long as the [`Chain`] lives.
pub(super) struct Hop {
    subdev: NonNull<bindings::v4l2_subdev>,
    /// The pad that the pixels leave by.
    pub(super) source: u32,
    /// The pad that they come in by. The sensor has none.
    pub(super) sink: Option<u32>,
}

impl Hop {
    /// Runs a pad operation on `argument`, and returns what it made of it.
    pub(super) fn call<T>(&self, operation: Operation<T>, mut argument: T) -> Result<T> {
        // SAFETY: The sub-device is registered. The shims lock its state, and the core checks the
        // pad and stream numbers in the argument.
        match to_result(unsafe { operation(self.subdev.as_ptr(), &mut argument) }) {
            Err(ENOIOCTLCMD) => Err(ENOTTY),
            result => result.map(|()| argument),
        }
    }

    /// Switches a sub-device on or off, if its driver is one of the old ones that wait to be told.
    pub(super) fn set_power(&self, on: bool) -> Result {
        // SAFETY: The sub-device is registered.
        match to_result(unsafe { bindings::subdev_s_power(self.subdev.as_ptr(), on.into()) }) {
            Err(ENOIOCTLCMD) => Ok(()),
            result => result,
        }
    }

    /// Returns the value of a control that holds one number.
    pub(super) fn control(&self, id: Id) -> Result<i64> {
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

    pub(super) fn log_status(&self) {
        // SAFETY: The sub-device is registered.
        unsafe { bindings::subdev_log_status(self.subdev.as_ptr()) };
    }
}

/// The way that pixels take at present, from the capture device up to the sensor.
///
/// # Invariants
///
/// The current task holds `graph`, the mutex of the media graph, so no link changes and no entity
/// is unregistered. The first of `hops` is present, and none follows an absent one.
pub(super) struct Chain {
    hops: [Option<Hop>; MAX_LENGTH],
    /// Whether the last hop is a sensor, and not a multiplexer with no input chosen.
    complete: bool,
    graph: *mut bindings::mutex,
}

impl Chain {
    /// Follows the enabled links upstream from the pad `pad` of `head`.
    ///
    /// # Safety
    ///
    /// `head` must be registered with a media device, and stay so while the result lives.
    pub(super) unsafe fn lock(head: NonNull<bindings::v4l2_subdev>, pad: u32) -> Self {
        // SAFETY: Guaranteed by the caller.
        let graph = unsafe {
            let graph = &raw mut (*(*head.as_ptr()).entity.graph_obj.mdev).graph_mutex;
            bindings::mutex_lock(graph);
            graph
        };

        // INVARIANT: The mutex has been taken, and the loop fills the hops from the first on.
        let mut this = Self {
            hops: [const { None }; MAX_LENGTH],
            complete: false,
            graph,
        };
        let mut next = Some((head, pad));
        for slot in &mut this.hops {
            let Some((subdev, source)) = next.take() else {
                break;
            };
            let hop = slot.insert(Hop {
                subdev,
                source,
                sink: None,
            });

            // SAFETY: The sub-device is in the graph, whose mutex is held.
            match unsafe { upstream(subdev) } {
                Upstream::Nothing => this.complete = true,
                Upstream::Unlinked => {}
                Upstream::Linked {
                    sink,
                    subdev,
                    source,
                } => {
                    hop.sink = Some(sink);
                    next = Some((subdev, source));
                }
            }
        }
        this
    }

    /// Lists the sub-devices, from the capture device upstream.
    pub(super) fn hops(&self) -> impl DoubleEndedIterator<Item = &Hop> {
        self.hops.iter().flatten()
    }

    /// Returns the sub-device next to the capture device.
    pub(super) fn head(&self) -> Result<&Hop> {
        self.hops().next().ok_or(ENOLINK)
    }

    /// Returns the sensor, or `ENOLINK` if the enabled links lead to none.
    pub(super) fn sensor(&self) -> Result<&Hop> {
        self.hops()
            .next_back()
            .filter(|_| self.complete)
            .ok_or(ENOLINK)
    }
}

impl Drop for Chain {
    fn drop(&mut self) {
        // SAFETY: By the type invariant.
        unsafe { bindings::mutex_unlock(self.graph) };
    }
}

enum Upstream {
    /// The sub-device makes its own pixels.
    Nothing,
    /// No enabled link leads to this one from a sub-device of the same media device.
    Unlinked,
    Linked {
        sink: u32,
        subdev: NonNull<bindings::v4l2_subdev>,
        source: u32,
    },
}

/// # Safety
///
/// `subdev` must be in a media graph whose mutex is held.
unsafe fn upstream(subdev: NonNull<bindings::v4l2_subdev>) -> Upstream {
    let mut found = Upstream::Nothing;

    // SAFETY: The mutex keeps the pads, their links and the entities at the other end in place. An
    // entity of that type is the first member of a sub-device.
    unsafe {
        let entity = &raw const (*subdev.as_ptr()).entity;
        if (*entity).function == bindings::MEDIA_ENT_F_CAM_SENSOR {
            return found;
        }
        for index in 0..(*entity).num_pads {
            let pad = (*entity).pads.add(index.into());
            if (*pad).flags & bindings::MEDIA_PAD_FL_SINK as c_ulong == 0 {
                continue;
            }
            found = Upstream::Unlinked;

            let remote = bindings::media_pad_remote_pad_first(pad);
            if !remote.is_null()
                && (*remote).graph_obj.mdev == (*entity).graph_obj.mdev
                && (*(*remote).entity).obj_type == bindings::MEDIA_ENTITY_TYPE_V4L2_SUBDEV
            {
                return Upstream::Linked {
                    sink: index.into(),
                    subdev: NonNull::new_unchecked((*remote).entity.cast()),
                    source: (*remote).index.into(),
                };
            }
        }
    }
    found
}

static_assert!(core::mem::offset_of!(bindings::v4l2_subdev, entity) == 0);
