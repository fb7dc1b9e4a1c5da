// SPDX-License-Identifier: GPL-2.0

//! All that can differ from one camera to another.

use crate::{
    control_table::{self, ControlTable},
    feed::Unlabelled,
    mode_table::{self, ModeTable},
    sizes::{SizeList, ARRAY},
};
use kernel::{prelude::*, str::CString, sync::Arc};
use media::{
    pixel::{Format, FormatSet, Fourcc, Model, Size},
    sim::engine::Quirks,
};

/// The longest `hold_ms` short of for ever: a day.
pub const MAX_HOLD_MS: u32 = 86_400_000;

/// Where a camera faces. The values are those of the firmware property `orientation`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Orientation {
    Front = 0,
    Back = 1,
    External = 2,
}

/// A kind of camera, which stands in for the settings that are left at `default`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Preset {
    None,
    Webcam,
}

/// The controls that only the sensor's node has.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct HiddenControls {
    /// Those for test patterns, timing, and the sensor's own exposure and gain.
    pub(crate) sensor: bool,
    pub(crate) faults: bool,
}

/// A habit of a real DMA controller that the simulated one takes on.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum DmaQuirk {
    None,
    InterleavedOnly,
    OneSegment,
    /// It takes one segment, and by the firmware's word only one transfer at a time.
    OneAtATime,
    FewDescriptors,
    NoResult,
    CallbackInIssue,
    SlowToStop,
    /// It must not run dry, and its sensor announces no frames.
    FreeRunning,
    /// It is free-running, and reports a transfer before it writes it.
    EarlyCompletion,
    ShiftingFifo,
    /// It is [`DmaQuirk::OneAtATime`], with a short length register.
    LengthLimit,
    /// It forgets everything while the system sleeps.
    LosesState,
}

impl DmaQuirk {
    pub(crate) fn is_free_running(self) -> bool {
        matches!(self, Self::FreeRunning | Self::EarlyCompletion)
    }

    pub(crate) fn is_one_at_a_time(self) -> bool {
        matches!(self, Self::OneAtATime | Self::LengthLimit)
    }
}

/// The formats that a camera has only if `formats` names them.
const ON_REQUEST: [&[u8; 4]; 18] = [
    b"YUV3", b"Y10P", b"Y12P", b"Y14 ", b"pBCC", b"pGCC", b"pgCC", b"pRCC", b"BG14", b"GB14",
    b"GR14", b"RG14", b"BYR2", b"GB16", b"GR16", b"RG16", b"H264", b"HEVC",
];

pub(crate) fn is_on_request(format: &Format) -> bool {
    ON_REQUEST
        .into_iter()
        .any(|name| Fourcc::new(name) == format.fourcc)
}

/// What a [`Camera`](crate::Camera) is to be like. Each setting is a configfs attribute of
/// `rcam_sim`, which `Documentation/admin-guide/media/rcam-sim.rst` describes.
pub struct Settings {
    pub(crate) preset: Preset,
    pub(crate) modes: Option<Arc<ModeTable>>,
    pub(crate) controls: Option<Arc<ControlTable>>,
    pub(crate) hidden_controls: Option<HiddenControls>,
    pub(crate) io_mc: bool,
    pub(crate) mplane: bool,
    pub(crate) contiguous: bool,
    pub(crate) any_size: bool,
    /// Off by default, because v4l2-compliance fails every node that has these ioctls.
    pub(crate) subdev_intervals: bool,
    pub(crate) max_size: Size,
    pub(crate) sizes: Option<SizeList>,
    pub(crate) formats: Option<FormatSet>,
    pub(crate) node: Option<u8>,
    pub(crate) card: CString,
    pub(crate) driver: CString,
    pub(crate) orientation: Orientation,
    pub(crate) rotation: u32,
    pub(crate) dma_quirk: DmaQuirk,
    pub(crate) metadata: bool,
    pub(crate) feed: bool,
    pub(crate) lossless: bool,
    /// `None` is for ever.
    pub(crate) hold_ms: Option<u32>,
    pub(crate) feed_node: Option<u8>,
    pub(crate) feed_max_size: Size,
    pub(crate) feed_encoding: Unlabelled,
    /// The number of the camera whose feed this one shares.
    pub(crate) feed_from: Option<u8>,
    pub(crate) follow_producer: bool,
}

impl Settings {
    /// Returns the defaults.
    pub fn new() -> Result<Self> {
        Ok(Self {
            preset: Preset::None,
            modes: None,
            controls: None,
            hidden_controls: None,
            io_mc: false,
            mplane: false,
            contiguous: false,
            any_size: false,
            subdev_intervals: false,
            max_size: ARRAY,
            sizes: None,
            formats: None,
            node: None,
            card: c"rcam simulated camera".try_into()?,
            driver: c"rcam".try_into()?,
            orientation: Orientation::External,
            rotation: 0,
            dma_quirk: DmaQuirk::None,
            metadata: false,
            feed: false,
            lossless: false,
            hold_ms: Some(1000),
            feed_node: None,
            feed_max_size: ARRAY,
            feed_encoding: Unlabelled::Unknown,
            feed_from: None,
            follow_producer: false,
        })
    }

    /// Returns whether a setting other than `modes` says which modes the camera has.
    fn narrows_modes(&self) -> bool {
        self.sizes.is_some() || self.formats.is_some() || self.any_size || self.max_size != ARRAY
    }

    /// Returns whether the camera shows footage, from its own feed or from another's.
    pub(crate) fn is_fed(&self) -> bool {
        self.feed || self.feed_from.is_some()
    }

    /// Returns whether the camera stands in for a USB one. Those ignore the stride that is asked
    /// for, so programs written for them send back a stale one.
    pub(crate) fn is_webcam(&self) -> bool {
        self.preset == Preset::Webcam || self.modes.is_some() || self.follow_producer
    }

    /// Returns the camera's own table of modes, or the one that its other settings imply.
    pub(crate) fn mode_table(&self) -> Result<Option<Arc<ModeTable>>> {
        let text = match self.preset {
            _ if self.modes.is_some() || self.narrows_modes() => return Ok(self.modes.clone()),
            Preset::Webcam => mode_table::WEBCAM,
            Preset::None if self.follow_producer => mode_table::BESIDE_PRODUCER,
            Preset::None => return Ok(None),
        };
        let table = ModeTable::default().extended(text)?;
        Ok(Some(Arc::new(table, GFP_KERNEL)?))
    }

    /// Returns the camera's own table of controls, or that of its preset.
    pub(crate) fn control_table(&self) -> Result<Option<Arc<ControlTable>>> {
        if self.controls.is_some() || self.preset == Preset::None {
            return Ok(self.controls.clone());
        }
        let table = ControlTable::parse(control_table::WEBCAM)?;
        Ok(Some(Arc::new(table, GFP_KERNEL)?))
    }

    pub(crate) fn hidden(&self) -> HiddenControls {
        let is_webcam = self.preset == Preset::Webcam;
        self.hidden_controls.unwrap_or(HiddenControls {
            sensor: is_webcam,
            faults: is_webcam,
        })
    }

    /// Refuses settings that contradict each other, and says why in the kernel log.
    ///
    /// `named` are the formats that `formats` or the table of modes names.
    pub(crate) fn check(&self, named: FormatSet) -> Result {
        let quirks = self.quirks();
        let is_compressed = self.follow_producer
            || named
                .iter()
                .any(|format| format.model() == Model::Compressed);
        let is_split = named.iter().any(|format| format.memory_planes() > 1);
        let conflict = if self.lossless && !self.feed {
            "lossless needs feed"
        } else if self.feed && self.feed_from.is_some() {
            "feed cannot go with feed_from"
        } else if self.follow_producer && !self.is_fed() {
            "follow_producer needs feed or feed_from"
        } else if self.follow_producer && (self.io_mc || self.narrows_modes()) {
            "follow_producer cannot go with io_mc, sizes, formats, max_size or any_size"
        } else if self.lossless && self.dma_quirk.is_free_running() {
            "lossless cannot go with a free-running DMA engine, which drops frames"
        } else if self.metadata && self.dma_quirk.is_free_running() {
            "metadata cannot go with a free-running DMA engine, whose sensor numbers no frames"
        } else if self.sizes.is_some() && self.any_size {
            "sizes cannot go with any_size"
        } else if self.modes.is_some() && self.narrows_modes() {
            "modes cannot go with sizes, formats, max_size or any_size"
        } else if self.modes.is_some() && is_split && !self.splits_planes() {
            "modes has a format with several memory planes, which needs mplane and segments"
        } else if is_compressed && (quirks.interleaved_only || quirks.no_result) {
            "formats cannot have MJPG, JPEG, H264 or HEVC with contiguous, interleaved-only or \
             no-result"
        } else if is_compressed && (quirks.completes_early || quirks.shifting_fifo) {
            "formats cannot have MJPG, JPEG, H264 or HEVC with early-completion or shifting-fifo"
        } else {
            return Ok(());
        };
        pr_err!("{}\n", conflict);
        Err(EINVAL)
    }

    /// Returns which model of the DMA engine the camera has.
    pub(crate) fn quirks(&self) -> Quirks {
        let mut quirks = Quirks::default();
        match self.dma_quirk {
            DmaQuirk::InterleavedOnly => quirks.interleaved_only = true,
            DmaQuirk::OneSegment | DmaQuirk::OneAtATime => quirks.one_segment = true,
            DmaQuirk::FewDescriptors => quirks.few_descriptors = true,
            DmaQuirk::NoResult => quirks.no_result = true,
            DmaQuirk::CallbackInIssue => quirks.callback_in_issue = true,
            DmaQuirk::SlowToStop => quirks.slow_to_stop = true,
            DmaQuirk::EarlyCompletion => quirks.completes_early = true,
            DmaQuirk::ShiftingFifo => quirks.shifting_fifo = true,
            DmaQuirk::LengthLimit => (quirks.one_segment, quirks.length_limit) = (true, true),
            DmaQuirk::None | DmaQuirk::FreeRunning | DmaQuirk::LosesState => {}
        }
        quirks.interleaved_only |= self.contiguous && !quirks.one_segment;
        quirks
    }

    /// Returns whether the node and the DMA engine can do formats with several memory planes.
    fn splits_planes(&self) -> bool {
        self.mplane && !self.dma_quirk.is_one_at_a_time()
    }

    /// Returns the formats that are asked for, and that the node and the DMA engine can do.
    pub(crate) fn wanted_formats(&self) -> FormatSet {
        let splits = self.splits_planes();
        FormatSet::matching(|format| {
            let usual = format.model() != Model::Compressed && !is_on_request(format);
            let asked = self.formats.map_or(usual, |named| named.contains(format));
            asked && (splits || format.memory_planes() == 1)
        })
    }
}
