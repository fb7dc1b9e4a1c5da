// SPDX-License-Identifier: GPL-2.0

//! The feed of one or more cameras, and its controls.

use std::path::PathBuf;

use anyhow::Result;
use v4l2r::bindings::V4L2_CID_USER_BASE;

use crate::device::Devices;
use crate::name::Target;
use crate::report::Explain;
use crate::v4l2::Node;

// See `<linux/rcam.h>`.
const RCAM_CID_FEED_FLUSH: u32 = V4L2_CID_USER_BASE + 0xe100;
const RCAM_CID_FEED_IDLE_PICTURE: u32 = V4L2_CID_USER_BASE + 0xe101;

/// A feed that exists.
pub struct Feed {
    /// What the user has called a camera that shows it.
    pub target: Target,
    /// The camera that it belongs to.
    pub owner: Devices,
    pub path: PathBuf,
    pub is_lossless: bool,
}

impl Feed {
    /// Drops the frames that its cameras keep.
    pub fn flush(&self) -> Result<()> {
        self.set(RCAM_CID_FEED_FLUSH, 1, "drop the frames")
    }

    pub fn has_idle_picture(&self) -> Result<bool> {
        Ok(Node::open(&self.path)?.control(RCAM_CID_FEED_IDLE_PICTURE)? != 0)
    }

    /// Makes the newest frame the idle picture, if a camera still has that frame.
    pub fn keep_idle_picture(&self) -> Result<()> {
        self.set(RCAM_CID_FEED_IDLE_PICTURE, 1, "set the idle picture")
    }

    pub fn clear_idle_picture(&self) -> Result<()> {
        self.set(RCAM_CID_FEED_IDLE_PICTURE, 0, "clear the idle picture")
    }

    fn set(&self, id: u32, value: i32, action: &str) -> Result<()> {
        let result = Node::open(&self.path)?.set_control(id, value).map(drop);
        result.explain(
            format!("cannot {action} of \"{}\"", self.target),
            "check that rcam's modules are as new as rcamctl",
        )
    }
}
