// SPDX-License-Identifier: GPL-2.0

//! The description of a camera that the simulator can be.

mod controls;
mod file;
mod modes;
mod rate;
mod settings;

use std::path::PathBuf;

use anyhow::{ensure, Result};
use serde::Deserialize;

use crate::name::Target;
pub use controls::{Control, ControlName, ControlType, Controls};
pub use modes::{parse_format, parse_size, Mode, Modes, MAX_RATES, SMALLEST};
pub use rate::Rate;
pub use settings::{Card, Driver, Encoding, HiddenControls, Hold, Label, Preset};

/// All that rcamctl can say about a camera. `None` leaves the choice to the preset or the kernel.
///
/// It is read from TOML with [`str::parse`], and displayed as TOML.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Profile {
    /// The version of the file format.
    pub version: u32,
    /// What supplies the modes and controls that are not given.
    pub preset: Preset,
    /// The name that applications show.
    pub card: Option<Card>,
    /// The driver's name in `VIDIOC_QUERYCAP`.
    pub driver: Option<Driver>,
    /// The N of the camera's `/dev/videoN`.
    pub node: Option<u8>,
    /// Whether the camera has the multi-planar API even if no format needs it.
    pub mplane: bool,
    /// The controls that only the sensor's node has.
    pub hidden_controls: Option<HiddenControls>,
    /// Whether the camera has a feed: its own, or the one of `share`.
    pub feed: bool,
    /// The N of the feed's `/dev/videoN`.
    pub feed_node: Option<u8>,
    /// The camera whose feed this one shows.
    pub share: Option<Target>,
    /// Whether the producer's mode is offered first.
    pub follow: bool,
    /// The Y'CbCr matrix of footage whose producer names none.
    pub encoding: Option<Encoding>,
    /// The image that is shown while no producer streams.
    pub idle: Option<PathBuf>,
    /// Whether each fed frame is delivered exactly once.
    pub lossless: bool,
    /// For how long the test picture stays away after a producer.
    pub hold_ms: Option<Hold>,
    /// The formats, sizes and rates.
    pub modes: Option<Modes>,
    /// The picture controls.
    pub controls: Option<Controls>,
}

impl Default for Profile {
    fn default() -> Self {
        Self {
            version: file::VERSION,
            preset: Preset::Webcam,
            card: None,
            driver: None,
            node: None,
            mplane: false,
            hidden_controls: None,
            feed: true,
            feed_node: None,
            share: None,
            follow: false,
            encoding: None,
            idle: None,
            lossless: false,
            hold_ms: None,
            modes: None,
            controls: None,
        }
    }
}

impl Profile {
    /// Fails if the parts contradict each other. Each part is checked when it is read.
    pub fn check(&self) -> Result<()> {
        let of_own_feed = [
            ("feed_node", self.feed_node.is_some()),
            ("encoding", self.encoding.is_some()),
            ("idle", self.idle.is_some()),
            ("lossless", self.lossless),
        ];
        let of_any_feed = [("share", self.share.is_some()), ("follow", self.follow)];
        for (key, is_set) in of_own_feed.into_iter().chain(of_any_feed) {
            ensure!(
                self.feed || !is_set,
                "a camera without a feed cannot have the setting {key}; \
                 give it a feed, or drop that setting"
            );
        }
        for (key, is_set) in of_own_feed {
            ensure!(
                self.share.is_none() || !is_set,
                "a camera that shares a feed cannot have the setting {key}; \
                 give it a feed of its own, or drop that setting"
            );
        }
        ensure!(
            self.node.is_none() || self.node != self.feed_node,
            "the camera and its feed ask for the same node; give them different numbers"
        );
        (self.controls.iter().flatten()).try_for_each(|(name, control)| control.check(*name))
    }

    /// Returns whether the camera gets a feed node.
    pub fn has_own_feed(&self) -> bool {
        self.feed && self.share.is_none()
    }

    /// Returns whether the camera gets the multi-planar API.
    pub fn is_multiplanar(&self) -> bool {
        let mut modes = self.modes.iter().flat_map(Modes::iter);
        self.mplane || modes.any(|mode| mode.format.memory_planes() > 1)
    }
}
