// SPDX-License-Identifier: GPL-2.0

//! The events of a camera: control changes and frame starts.

use crate::bindings;
use core::ptr;
use kernel::prelude::*;

/// How many frame starts are kept for a subscriber that is slow to collect them.
const FRAME_SYNC_BACKLOG: u32 = 32;

/// Subscribes `fh` to an event of a video or sub-device node.
///
/// # Safety
///
/// The arguments must be those of a `subscribe_event` operation.
pub(crate) unsafe extern "C" fn subscribe(
    fh: *mut bindings::v4l2_fh,
    sub: *const bindings::v4l2_event_subscription,
) -> c_int {
    // SAFETY: Both pointers are valid for the call. A frame start needs no event operations, and
    // a control is looked up only if the file has a handler.
    unsafe {
        match (*sub).type_ {
            bindings::V4L2_EVENT_FRAME_SYNC if (*sub).id == 0 => {
                bindings::v4l2_event_subscribe(fh, sub, FRAME_SYNC_BACKLOG, ptr::null())
            }
            _ if (*fh).ctrl_handler.is_null() => EINVAL.to_errno(),
            _ => bindings::v4l2_ctrl_subscribe_event(fh, sub),
        }
    }
}

/// Makes the event that announces the frame with the number `sequence`.
pub(crate) fn frame_sync(sequence: u32) -> bindings::v4l2_event {
    let mut event = bindings::v4l2_event {
        type_: bindings::V4L2_EVENT_FRAME_SYNC,
        ..Default::default()
    };
    event.u.frame_sync.frame_sequence = sequence;
    event
}

/// Returns the number of the frame that `event` announces, if it announces one.
pub(crate) fn frame_sequence(event: &bindings::v4l2_event) -> Option<u32> {
    if event.type_ != bindings::V4L2_EVENT_FRAME_SYNC {
        return None;
    }

    // SAFETY: The type says which member of the union is set.
    Some(unsafe { event.u.frame_sync.frame_sequence })
}
