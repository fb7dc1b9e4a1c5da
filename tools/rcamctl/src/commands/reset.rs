// SPDX-License-Identifier: GPL-2.0

//! `rcamctl reset`.

use anyhow::Result;
use v4l2r::bindings::*;

use crate::camera::Camera;
use crate::device::Part;
use crate::name::Name;
use crate::profile::ControlName;
use crate::report::Explain;
use crate::v4l2::{text, Node};

/// The flags of the controls that hold no setting.
const NO_SETTING: u32 = V4L2_CTRL_FLAG_READ_ONLY | V4L2_CTRL_FLAG_WRITE_ONLY;

pub fn reset(name: &Name) -> Result<()> {
    let camera = Camera::open(name)?;

    // The frames go first, or the end of a stall would release them to a reader.
    // A shared feed is left alone, since its frames are the other cameras' too.
    if camera.node(Part::Feed).is_some() {
        camera.feed()?.flush()?;
    }

    // The sensor's node has every control, also those that the video node hides.
    let sensor = Node::open(&camera.required_node(Part::Sensor)?)?;
    let neutral_values = camera.neutral_values()?;
    for control in sensor.controls()? {
        let id = control.id;
        let neutral = ControlName::with_id(id).and_then(|name| neutral_values.get(&name));
        let initial = neutral.copied().unwrap_or(control.default_value as i32);
        if control.flags & NO_SETTING == 0 && sensor.control(id)? != initial {
            sensor.set_control(id, initial).explain(
                format!("cannot reset the control \"{}\"", text(&control.name)),
                "stop the camera's reader, and try again",
            )?;
        }
    }
    Ok(())
}
