// SPDX-License-Identifier: GPL-2.0

//! From a producer's buffer to a frame that the cameras can use.

use super::{
    frame::{copy_of, Coding, Description, FedFrame, Loan, ParameterSets, Storage, UninitFrame},
    padding::Padding,
};
use kernel::{prelude::*, sync::Arc};
use media::{
    helpers::ImageFormat,
    imaging::{AccessUnit, Codec, Footage},
    memory::Shared,
    pixel::{BusCode, Encoding, Layout},
    v4l2::colorimetry::{Colorspace, YcbcrEncoding},
};

/// How far into a frame of H.264 or HEVC its first slice is looked for.
const MAX_HEADER: usize = 64 << 10;

/// What the Y'CbCr matrix of footage is taken to be, if its producer names none.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unlabelled {
    /// BT.601, but so unsure that a frame which needs no other conversion passes as it is.
    Unknown,
    Is(Encoding),
    /// BT.709 above the sizes of standard television, as players guess, and otherwise BT.601.
    BySize,
}

impl Unlabelled {
    fn encoding(self, format: &ImageFormat) -> Encoding {
        // This colorspace is the feed's own default, which producers send back.
        let said = format.colorimetry;
        let is_labelled = said.encoding != YcbcrEncoding::DEFAULT || said.space != Colorspace::SRGB;
        match self {
            _ if is_labelled => said.matrix(),
            Self::Is(encoding) => encoding,
            Self::BySize if format.size.width >= 1280 || format.size.height > 576 => {
                Encoding::Bt709
            }
            Self::BySize | Self::Unknown => Encoding::Bt601,
        }
    }
}

/// Takes in the frames of one stream.
pub(super) struct Intake {
    pub(super) description: Description,
    tight: Layout,
    padding: Padding,
    /// The last that the stream has had.
    parameter_sets: Option<ParameterSets>,
}

impl Intake {
    pub(super) fn new(
        format: &ImageFormat,
        padding: Padding,
        unlabelled: Unlabelled,
    ) -> Result<Self> {
        let footage = Footage {
            format: format.format,
            size: format.size,
            encoding: unlabelled.encoding(format),
            range: format.colorimetry.range(),
        };
        Ok(Self {
            description: Description {
                footage,
                is_color_managed: unlabelled != Unlabelled::Unknown,
            },
            tight: Layout::tight(format.format, format.size).ok_or(EINVAL)?,
            padding,
            parameter_sets: None,
        })
    }

    pub(super) fn take(&mut self, uninit: UninitFrame, loan: Loan) -> Result<Arc<FedFrame>> {
        let coding = match self.description.footage.format.codes {
            [BusCode::H264_1X8] => loan.frame.read(|bytes| self.examine(Codec::H264, bytes))?,
            [BusCode::HEVC_1X8] => loan.frame.read(|bytes| self.examine(Codec::Hevc, bytes))?,
            _ => Coding::Whole,
        };
        let unpadded = match self.padding {
            Padding::None => None,
            padding => loan
                .frame
                .read(|bytes| padding.remove(bytes, &self.tight))?,
        };
        let storage = unpadded.map_or(Storage::Borrowed(loan), Storage::Copied);
        FedFrame::new(uninit, storage, self.description, coding)
    }

    fn examine(&mut self, codec: Codec, bytes: Shared<'_>) -> Result<Coding> {
        let header = copy_of(bytes.split_at(bytes.len().min(MAX_HEADER))?.0)?;
        let unit = AccessUnit::parse(codec, &header);
        let missing = match unit.parameter_sets.and_then(|range| header.get(range)) {
            Some(sets) => {
                self.parameter_sets = Some(Arc::new(copy_of(sets.into())?, GFP_KERNEL)?);
                None
            }
            None => self.parameter_sets.clone(),
        };
        Ok(if unit.is_key {
            Coding::Key(missing)
        } else {
            Coding::Delta
        })
    }
}
