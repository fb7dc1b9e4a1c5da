// SPDX-License-Identifier: GPL-2.0

//! A simulated camera, as sysfs shows it.

use super::{Device, Item, Vm};
use crate::v4l2::{Media, Subdev, Video};
use std::path::PathBuf;

/// The setting for any frame size in place of a list.
pub const ANY_SIZE: &str = "any_size=1";
/// The setting for physically contiguous buffers.
pub const CONTIGUOUS: &str = "contiguous=1";
/// The setting for a feed node.
pub const FEED: &str = "feed=1";
/// The setting with which a camera offers its producer's mode first.
pub const FOLLOW_PRODUCER: &str = "follow_producer=1";
/// The setting for media-controller-centric operation.
pub const IO_MC: &str = "io_mc=1";
/// The setting with which each fed frame is delivered exactly once.
pub const LOSSLESS: &str = "lossless=1";
/// The setting for a metadata node.
pub const METADATA: &str = "metadata=1";
/// The setting for the multi-planar API.
pub const MPLANE: &str = "mplane=1";
/// The setting that gives the sensor's node the frame interval ioctls.
pub const SUBDEV_INTERVALS: &str = "subdev_intervals=1";
/// The setting for the modes and controls of a USB webcam.
pub const WEBCAM: &str = "preset=webcam";

/// One of the platform devices that make up a camera.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    /// The capture device, which has the video and media nodes.
    Capture,
    /// The sensor.
    Sensor,
    /// The DMA engine.
    Dma,
    /// The device with the feed node, which only a camera with [`FEED`] has.
    Feed,
}

impl Part {
    /// The parts that every camera has.
    pub const ALL: [Self; 3] = [Self::Capture, Self::Sensor, Self::Dma];

    /// The name of the driver, which is also that of its devices but for their number.
    pub fn driver(self) -> &'static str {
        match self {
            Self::Capture => "rcam",
            Self::Sensor => "rcam-sim-sensor",
            Self::Dma => "rcam-sim-dma",
            Self::Feed => "rcam-sim-feed",
        }
    }
}

/// A simulated camera.
pub struct Camera<'vm> {
    number: u32,
    _item: Option<Item<'vm>>,
}

impl<'vm> Camera<'vm> {
    /// Makes a camera through configfs, which lasts until this is dropped.
    ///
    /// Each of `settings` is `ATTRIBUTE=VALUE`, as the module's parameters are.
    #[track_caller]
    pub fn new(vm: &'vm Vm, settings: &[&str]) -> Self {
        let item = Item::new(vm);
        for setting in settings.iter().chain(&["enable=1"]) {
            let (attribute, value) = setting.split_once('=').expect("ATTRIBUTE=VALUE");
            item.write(attribute, value).expect(setting);
        }
        let number = Self::of(vm, &item).number;
        Self {
            number,
            _item: Some(item),
        }
    }

    /// The camera that an enabled `item` has made.
    #[track_caller]
    pub fn of(vm: &'vm Vm, item: &Item<'_>) -> Self {
        let device = item.read("device");
        let number = device.trim_end().strip_prefix("rcam.");
        Self::numbered(vm, number.and_then(|n| n.parse().ok()).expect(&device))
    }

    /// The camera with the given number, which need not exist.
    pub fn numbered(_vm: &'vm Vm, number: u32) -> Self {
        Self {
            number,
            _item: None,
        }
    }

    /// The name of one of the platform devices.
    pub fn name(&self, part: Part) -> String {
        format!("{}.{:02}", part.driver(), self.number)
    }

    /// The setting with which another camera shares the feed of this one.
    pub fn as_source(&self) -> String {
        format!("feed_from={}", self.name(Part::Capture))
    }

    /// One of the platform devices.
    pub fn device(&self, part: Part) -> Device {
        Device::new("platform", &self.name(part))
    }

    /// Whether any of the platform devices exists.
    pub fn exists(&self) -> bool {
        let exists = |&part| self.device(part).directory().exists();
        Part::ALL.iter().chain(&[Part::Feed]).any(exists)
    }

    /// The name of the driver that `part` is bound to.
    pub fn driver(&self, part: Part) -> Option<String> {
        self.device(part).driver()
    }

    /// Binds `part` to its driver.
    #[track_caller]
    pub fn bind(&self, part: Part) {
        self.device(part).bind(part.driver());
    }

    /// Unbinds `part` from its driver.
    #[track_caller]
    pub fn unbind(&self, part: Part) {
        self.device(part).unbind();
    }

    /// The path of the video node, if there is one.
    pub fn video_path(&self) -> Option<PathBuf> {
        self.device(Part::Capture).video_path()
    }

    /// The path of the metadata node, if there is one.
    pub fn metadata_path(&self) -> Option<PathBuf> {
        self.device(Part::Capture).metadata_path()
    }

    /// The path of the feed node, if there is one.
    pub fn feed_path(&self) -> Option<PathBuf> {
        self.device(Part::Feed).video_path()
    }

    /// The path of the sensor's node, if there is one.
    pub fn sensor_path(&self) -> Option<PathBuf> {
        self.device(Part::Sensor).subdev_path()
    }

    /// The path of the media node, if there is one.
    pub fn media_path(&self) -> Option<PathBuf> {
        self.device(Part::Capture).media_path()
    }

    /// Opens the video node.
    #[track_caller]
    pub fn video(&self) -> Video {
        Video::open(&self.video_path().expect("a video node"))
    }

    /// Opens the metadata node.
    #[track_caller]
    pub fn metadata(&self) -> Video {
        Video::open(&self.metadata_path().expect("a metadata node"))
    }

    /// Opens the feed node.
    #[track_caller]
    pub fn feed(&self) -> Video {
        Video::open(&self.feed_path().expect("a feed node"))
    }

    /// Opens the sensor's node.
    #[track_caller]
    pub fn sensor(&self) -> Subdev {
        Subdev::open(&self.sensor_path().expect("a sub-device node"))
    }

    /// Opens the media node.
    #[track_caller]
    pub fn media(&self) -> Media {
        Media::open(&self.media_path().expect("a media node"))
    }
}
