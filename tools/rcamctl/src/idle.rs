// SPDX-License-Identifier: GPL-2.0

//! Giving a feed the picture that its cameras show while no producer streams.

use std::path::Path;

use anyhow::{ensure, Result};
use pixel::Size;

use crate::device::Part;
use crate::feed::Feed;
use crate::footage::Footage;
use crate::producer::Producer;
use crate::v4l2::Node;

/// A larger image is shrunk to fit this, since the kernel keeps it and scales it for every frame.
const LARGEST: Size = Size::new(1920, 1080);

/// Makes `image` the idle picture of `feed`. Of a video that is the first frame.
pub fn set(feed: &Feed, image: &Path) -> Result<()> {
    let footage = Footage::probe(image)?.within(LARGEST).in_rgb()?;
    ensure!(
        !(feed.is_lossless && has_reader(feed)?),
        "\"{}\" is lossless, so its reader would take the image for footage; stop that first",
        feed.target
    );

    // The old picture goes only once the new one is in the feed, which no other producer can then
    // have. It has to go, or it would pass for the new one if that were not kept.
    let _producer = Producer::show_first_frame(feed, footage)?;
    feed.clear_idle_picture()?;
    feed.keep_idle_picture()?;
    ensure!(
        feed.has_idle_picture()?,
        "\"{}\" has not kept the image; stop its reader, and try again",
        feed.target
    );
    feed.flush()
}

fn has_reader(feed: &Feed) -> Result<bool> {
    match feed.owner.node(Part::Capture) {
        Some(path) => Ok(Node::open(&path)?.is_capturing()),
        None => Ok(false),
    }
}
