// SPDX-License-Identifier: GPL-2.0

//! The module's switches and texts. Each sets what the configfs attribute of its name does.

use crate::{
    attribute::{self, CardName, DriverName, NodeNumber},
    settings::{Preset, Settings},
};
use kernel::prelude::*;

media::parameters! {
    module: "rcam_sim",
    preset: Text = "none, or webcam for the modes and controls of a USB webcam",
    card: Text = "The name that applications show, of up to 31 bytes",
    driver: Text = "The driver's name in VIDIOC_QUERYCAP, of up to 15 bytes",
    node: Text = "The N of the first camera's /dev/videoN, or auto",
    feed_node: Text = "The N of the first feed's /dev/videoN, or auto",
    io_mc: Switch = "Let applications configure the sensor (V4L2_CAP_IO_MC)",
    mplane: Switch = "Use the multi-planar API",
    contiguous: Switch = "Use contiguous buffers and interleaved transfers",
    any_size: Switch = "Offer every frame size up to 7680x4320",
    subdev_intervals: Switch = "Offer the frame interval ioctls on the sensor's node",
    metadata: Switch = "Give each camera a node for the sensor's embedded data",
    feed: Switch = "Give each camera an output node for its footage",
    lossless: Switch = "Deliver each fed frame exactly once",
}

/// Returns the default settings, as these parameters change them.
#[inline(never)] // Keeps its locals off the stack while the cameras are probed.
pub(crate) fn settings() -> Result<Settings> {
    let mut settings = Settings {
        io_mc: io_mc.value(),
        mplane: mplane.value(),
        contiguous: contiguous.value(),
        any_size: any_size.value(),
        subdev_intervals: subdev_intervals.value(),
        metadata: metadata.value(),
        feed: feed.value(),
        lossless: lossless.value(),
        ..Settings::new()?
    };
    macro_rules! read_texts {
        ($($name:ident: $syntax:ty),*) => {$(
            if let Some(text) = $name.value() {
                let (name, old) = (stringify!($name), &settings.$name);
                settings.$name = attribute::parse::<$syntax>(name, old, text.to_bytes())?;
            }
        )*};
    }
    read_texts!(
        preset: Preset, card: CardName, driver: DriverName, node: NodeNumber, feed_node: NodeNumber
    );
    Ok(settings)
}
