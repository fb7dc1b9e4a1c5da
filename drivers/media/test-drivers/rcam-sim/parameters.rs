// SPDX-License-Identifier: GPL-2.0

//! The module's switches and texts. Each sets what the configfs attribute of its name does.

use kernel::prelude::*;
use rcam_sim_core::Settings;

media::parameters! {
    module: "rcam_sim",
    preset: Text = "none, or webcam for the modes and controls of a USB webcam",
    card: Text = "The name that applications show, of up to 31 bytes",
    driver: Text = "The driver's name in VIDIOC_QUERYCAP, of up to 15 bytes",
    node: Text = "The N of the first camera's /dev/videoN, or auto",
    feed_node: Text = "The N of the first feed's /dev/videoN, or auto",
    feed_encoding: Text = "The Y'CbCr matrix of unlabelled footage: bt601, bt709, bt2020 or auto",
    io_mc: Switch = "Let applications configure the sensor (V4L2_CAP_IO_MC)",
    mplane: Switch = "Use the multi-planar API",
    contiguous: Switch = "Use contiguous buffers and interleaved transfers",
    any_size: Switch = "Offer every frame size up to 7680x4320",
    subdev_intervals: Switch = "Offer the frame interval ioctls on the sensor's node",
    metadata: Switch = "Give each camera a node for the sensor's embedded data",
    feed: Switch = "Give each camera an output node for its footage",
    lossless: Switch = "Deliver each fed frame exactly once",
    follow_producer: Switch = "Offer the producer's mode first, and as the default",
}

/// Returns the default settings, as these parameters change them.
#[inline(never)] // Keeps its locals off the stack while the cameras are probed.
pub(crate) fn settings() -> Result<Settings> {
    macro_rules! named {
        ($($name:ident)*) => { [$((stringify!($name), &$name)),*] };
    }
    let switches = named! {
        io_mc mplane contiguous any_size subdev_intervals metadata feed lossless follow_producer
    };
    let texts = named! { preset card driver node feed_node feed_encoding };

    let mut settings = Settings::new()?;
    for (name, switch) in switches {
        settings.set_display(name, switch.value())?;
    }
    for (name, text) in texts {
        if let Some(text) = text.value() {
            settings.set(name, text.to_bytes())?;
        }
    }
    Ok(settings)
}
