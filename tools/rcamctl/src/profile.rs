// SPDX-License-Identifier: GPL-2.0

//! The description of a camera that the simulator can be.

mod controls;
mod file;
mod modes;
mod rate;
mod settings;

use anyhow::{ensure, Result};
use serde::Deserialize;

pub use controls::{Control, ControlName, ControlType, Controls};
pub use modes::{parse_format, parse_size, Mode, Modes, LARGEST, MAX_RATES, SMALLEST};
pub use rate::Rate;
pub use settings::{Card, Driver, HiddenControls, Hold, Label, Preset};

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
    /// Whether the camera has a feed.
    pub feed: bool,
    /// The N of the feed's `/dev/videoN`.
    pub feed_node: Option<u8>,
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
        ensure!(
            self.feed || !(self.lossless || self.feed_node.is_some()),
            "a camera without a feed cannot be lossless or have a feed node; \
             give it a feed, or drop that setting"
        );
        ensure!(
            self.node.is_none() || self.node != self.feed_node,
            "the camera and its feed ask for the same node; give them different numbers"
        );
        (self.controls.iter().flatten()).try_for_each(|(name, control)| control.check(*name))
    }

    /// Returns whether the camera gets the multi-planar API.
    pub fn is_multiplanar(&self) -> bool {
        let mut modes = self.modes.iter().flat_map(Modes::iter);
        self.mplane || modes.any(|mode| mode.format.memory_planes() > 1)
    }
}
