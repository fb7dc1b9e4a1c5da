// SPDX-License-Identifier: GPL-2.0

//! All that can differ from one camera to another.

use crate::{
    attribute::{self, *},
    choices::{DmaQuirk, HiddenControls, Orientation, Preset, Rotation, Unlabelled},
    control_table::{self, ControlTable},
    modes::{self, Grid, ModeTable},
};
use kernel::{
    fmt,
    prelude::*,
    str::{CString, Formatter},
    sync::Arc,
};
use media::{
    pixel::{Format, FormatSet, Fourcc, Model, MAX_SIZE},
    sim::engine::Quirks,
};

/// The most bytes of `card`, which is what `VIDIOC_QUERYCAP` has room for.
pub const MAX_CARD: usize = 31;

/// Passes the list of all settings to the macro `$then`.
///
/// Each has the number of its configfs attribute, its name, its syntax and its default. After `=>`,
/// a setting that is also a parameter of `rcam_sim` has that parameter's kind and description.
#[macro_export]
macro_rules! with_settings {
    ($then:ident) => { $then! {
        2 preset: Preset = Preset::None
            => Text "none, or webcam for the modes and controls of a USB webcam";
        3 card: Name<MAX_CARD> = c"rcam simulated camera".try_into()?
            => Text "The name that applications show, of up to 31 bytes";
        4 driver: Name<15> = c"rcam".try_into()?
            => Text "The driver's name in VIDIOC_QUERYCAP, of up to 15 bytes";
        5 node: NodeNumber = None => Text "The N of the first camera's /dev/videoN, or auto";
        6 io_mc: Switch = false => Switch "Let applications configure the sensor (V4L2_CAP_IO_MC)";
        7 mplane: Switch = false => Switch "Use the multi-planar API";
        8 contiguous: Switch = false => Switch "Use contiguous buffers and interleaved transfers";
        9 dma_quirk: DmaQuirk = DmaQuirk::None;
        10 metadata: Switch = false
            => Switch "Give each camera a node for the sensor's embedded data";
        11 orientation: Orientation = Orientation::External;
        12 rotation: Rotation = Rotation::None;
        // v4l2-compliance fails every node that has these ioctls.
        13 subdev_intervals: Switch = false
            => Switch "Offer the frame interval ioctls on the sensor's node";

        14 modes: Modes = None;
        15 sizes: Sizes = None;
        16 formats: Formats = None;
        17 max_size: SensorMaxSize = MAX_SIZE;
        18 any_size: Switch = false => Switch "Offer every frame size in place of a list";
        19 controls: Controls = None;
        20 hidden_controls: HiddenControls = HiddenControls::Default;

        21 feed: Switch = false => Switch "Give each camera an output node for its footage";
        22 feed_from: CameraName = None;
        23 feed_node: NodeNumber = None => Text "The N of the first feed's /dev/videoN, or auto";
        24 feed_max_size: FeedMaxSize = MAX_SIZE;
        25 feed_encoding: Unlabelled = Unlabelled::Unknown
            => Text "The Y'CbCr matrix of unlabelled footage: bt601, bt709, bt2020 or auto";
        26 lossless: Switch = false => Switch "Deliver each fed frame exactly once";
        27 hold_ms: Hold = Some(1000)
            => Text "How long the last fed frame stays, in milliseconds; -1 for ever";
        28 follow_producer: Switch = false
            => Switch "Offer the producer's mode first, and as the default";
    }};
}

macro_rules! define_settings {
    ($($id:literal $name:ident: $syntax:ty = $default:expr $(=> $kind:ident $text:literal)?;)*) => {
        /// What a [`Camera`](crate::Camera) is to be like. Each setting is a configfs attribute of
        /// `rcam_sim`, which `Documentation/admin-guide/media/rcam-sim.rst` describes.
        pub struct Settings {
            $(pub(crate) $name: <$syntax as Syntax>::Value,)*
        }

        impl Settings {
            /// Returns the defaults.
            pub fn new() -> Result<Self> {
                Ok(Self { $($name: $default,)* })
            }

            /// Changes the setting `name` to what `text` says.
            ///
            /// A bad value is `EINVAL`, and the kernel log says what is allowed.
            pub fn set(&mut self, name: &str, text: &[u8]) -> Result {
                match name {
                    $(stringify!($name) => {
                        self.$name = attribute::parse::<$syntax>(name, &self.$name, text)?;
                    })*
                    _ => return Err(ENOENT),
                }
                Ok(())
            }

            /// Writes the setting `name`, in a way that [`Settings::set`] takes.
            pub fn show(&self, name: &str, out: &mut Formatter<'_>) -> fmt::Result {
                match name {
                    $(stringify!($name) => <$syntax>::show(&self.$name, out),)*
                    _ => Err(fmt::Error),
                }
            }
        }
    };
}

with_settings!(define_settings);

/// The formats that a camera has only if `formats` names them.
const ON_REQUEST: [&[u8; 4]; 18] = [
    b"YUV3", b"Y10P", b"Y12P", b"Y14 ", b"pBCC", b"pGCC", b"pgCC", b"pRCC", b"BG14", b"GB14",
    b"GR14", b"RG14", b"BYR2", b"GB16", b"GR16", b"RG16", b"H264", b"HEVC",
];

fn is_on_request(format: &Format) -> bool {
    ON_REQUEST
        .into_iter()
        .any(|name| Fourcc::new(name) == format.fourcc)
}

impl Settings {
    /// Like [`Settings::set`], with the text that `value` is written as.
    pub fn set_display(&mut self, name: &str, value: impl fmt::Display) -> Result {
        self.set(name, CString::try_from_fmt(fmt!("{}", value))?.to_bytes())
    }

    /// Returns whether a setting other than `modes` says which modes the camera has.
    fn narrows_modes(&self) -> bool {
        self.sizes.is_some() || self.formats.is_some() || self.any_size || self.max_size != MAX_SIZE
    }

    /// Returns whether the camera shows footage, from its own feed or from another's.
    fn is_fed(&self) -> bool {
        self.feed || self.feed_from.is_some()
    }

    /// Returns whether the camera stands in for a USB one. Those ignore the stride that is asked
    /// for, so programs written for them send back a stale one.
    pub(crate) fn is_webcam(&self) -> bool {
        self.preset == Preset::Webcam || self.modes.is_some() || self.follow_producer
    }

    /// Checks the settings, and returns the table of modes that they come to.
    #[inline(never)] // Keeps its locals off the stack while the camera is probed.
    pub(crate) fn mode_table(&self) -> Result<Arc<ModeTable>> {
        let text = match self.preset {
            _ if self.narrows_modes() => None,
            Preset::Webcam => Some(modes::WEBCAM),
            Preset::None => self.follow_producer.then_some(modes::BESIDE_PRODUCER),
        };
        let table = match (&self.modes, text) {
            (Some(own), _) => own.clone(),
            (None, Some(text)) => Arc::new(ModeTable::default().extended(text)?, GFP_KERNEL)?,
            (None, None) => Arc::new(self.grid().fill()?, GFP_KERNEL)?,
        };
        self.check(match table.is_grid {
            true => self.formats.unwrap_or_default(),
            false => table.formats,
        })?;
        if table.formats == FormatSet::EMPTY {
            pr_err!("none of formats suits sizes, max_size and mplane\n");
            return Err(EINVAL);
        }
        Ok(table)
    }

    /// Returns the grid of the formats that are asked for, as far as the camera can do them.
    fn grid(&self) -> Grid<'_> {
        let splits = self.splits_planes();
        let formats = FormatSet::matching(|format| {
            let usual = format.model() != Model::Compressed && !is_on_request(format);
            let asked = self.formats.map_or(usual, |named| named.contains(format));
            asked && (splits || format.memory_planes() == 1)
        });
        Grid {
            formats,
            sizes: self.sizes.as_deref(),
            any_size: self.any_size,
            max_size: self.max_size,
            is_fed: self.is_fed(),
        }
    }

    /// Returns the formats that the DMA writer is built for, given the camera's `table`.
    pub(crate) fn written_formats(&self, table: &ModeTable) -> FormatSet {
        if self.follow_producer {
            FormatSet::matching(|_| true)
        } else if table.is_grid && self.formats.is_none() && self.sizes.is_none() {
            FormatSet::matching(|format| !is_on_request(format))
        } else {
            table.formats
        }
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
        match (self.hidden_controls, self.preset) {
            (HiddenControls::Default, Preset::Webcam) => HiddenControls::All,
            (chosen, _) => chosen,
        }
    }

    /// Refuses settings that contradict each other, and says why in the kernel log.
    ///
    /// `named` are the formats that `formats` or the table of modes names.
    fn check(&self, named: FormatSet) -> Result {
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
}
