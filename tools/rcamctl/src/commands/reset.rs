// SPDX-License-Identifier: GPL-2.0

//! `rcamctl reset`.

use anyhow::Result;
use v4l2r::bindings::*;

use crate::camera::{Camera, Part};
use crate::name::Name;
use crate::report::Explain;
use crate::v4l2::{text, Node};

/// The feed's button that drops the frames which a camera keeps: see `<linux/rcam.h>`.
const RCAM_CID_FEED_FLUSH: u32 = V4L2_CID_USER_BASE + 0xe100;

/// The flags of the controls that hold no setting.
const NO_SETTING: u32 = V4L2_CTRL_FLAG_READ_ONLY | V4L2_CTRL_FLAG_WRITE_ONLY;

pub fn reset(name: &Name) -> Result<()> {
    let camera = Camera::open(name)?;

    // The frames go first, or the end of a stall would release them to a reader.
    if let Some(feed) = camera.node(Part::Feed) {
        let flushed = Node::open(&feed)?.set_control(RCAM_CID_FEED_FLUSH, 1);
        flushed.explain(
            format!("cannot drop the frames of \"{name}\""),
            "check that rcam_sim is as new as rcamctl",
        )?;
    }

    // The sensor's node has every control, also those that the video node hides.
    let sensor = Node::open(&camera.required_node(Part::Sensor)?)?;
    for control in sensor.controls()? {
        let (id, default) = (control.id, control.default_value as i32);
        if control.flags & NO_SETTING == 0 && sensor.control(id)? != default {
            sensor.set_control(id, default).explain(
                format!("cannot reset the control \"{}\"", text(&control.name)),
                "stop the camera's reader, and try again",
            )?;
        }
    }
    Ok(())
}
