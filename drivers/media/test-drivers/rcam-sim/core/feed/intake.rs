// SPDX-License-Identifier: GPL-2.0

//! From a producer's buffer to a frame that the cameras can use.

use super::{
    frame::{Description, FedFrame, Header, Pages, ParameterSets, Storage},
    hub::Hub,
    reserve::{self, Reserve},
};
use crate::choices::Unlabelled;
use kernel::{prelude::*, sync::Arc};
use media::{
    compat::zeroed_bytes,
    helpers::{output::Frame, ImageFormat},
    imaging::{playout::Coding, AccessUnit, Codec, Footage},
    memory::Shared,
    pixel::{BusCode, Encoding, Layout, Model},
    v4l2::colorimetry::{Colorspace, YcbcrEncoding},
};

/// How far into a frame of H.264 or HEVC its first slice is looked for.
const MAX_HEADER: usize = 64 << 10;

impl Unlabelled {
    fn encoding(self, format: &ImageFormat) -> Encoding {
        // This colorspace is the feed's own default, which producers send back.
        let said = format.colorimetry;
        let is_labelled = said.encoding != YcbcrEncoding::DEFAULT || said.space != Colorspace::SRGB;
        match self {
            _ if is_labelled => said.matrix(),
            Self::Bt709 => Encoding::Bt709,
            Self::Bt2020 => Encoding::Bt2020,
            Self::BySize if format.size.width >= 1280 || format.size.height > 576 => {
                Encoding::Bt709
            }
            Self::Bt601 | Self::BySize | Self::Unknown => Encoding::Bt601,
        }
    }
}

/// Takes in the frames of one stream.
pub(super) struct Intake {
    pub(super) description: Description,
    granted: Layout,
    tight: Layout,
    /// The last that the stream has had.
    parameter_sets: Option<ParameterSets>,
}

impl Intake {
    pub(super) fn new(format: &ImageFormat, unlabelled: Unlabelled) -> Result<Self> {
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
            granted: format.layout,
            tight: Layout::tight(format.format, format.size).ok_or(EINVAL)?,
            parameter_sets: None,
        })
    }

    pub(super) fn take(
        &mut self,
        buffer: Frame,
        hub: &Hub,
        reserve: &mut Reserve,
    ) -> Result<FedFrame> {
        let format = self.description.footage.format;
        let copy_len = self.tight.memory_bytes(0) as usize;
        let mut header = Header {
            description: self.description,
            coding: Coding::Whole,
            missing_parameter_sets: None,
            len: match format.model() {
                Model::Compressed => buffer.read(|bytes| Ok(bytes.len()))?,
                _ => copy_len,
            },
            copy_len,
        };
        let copy = match format.codes {
            [BusCode::H264_1X8] => Some(self.take_coded(Codec::H264, &buffer, hub, &mut header)?),
            [BusCode::HEVC_1X8] => Some(self.take_coded(Codec::Hevc, &buffer, hub, &mut header)?),
            _ if self.granted.is_padded() => {
                let mut copy = reserve.take_copy(copy_len)?;
                buffer.read(|bytes| self.unpad(bytes, &mut copy))?;
                Some(copy)
            }
            _ => None,
        };
        let buffer = Some(buffer);
        FedFrame::new(reserve.take_frame()?, header, Storage { buffer, copy })
    }

    fn unpad(&self, bytes: Shared<'_>, copy: &mut [u8]) -> Result {
        for (from, to) in self.granted.planes().iter().zip(self.tight.planes()) {
            let plane = copy.get_mut(to.offset as usize..).ok_or(EINVAL)?;
            let rows = plane.chunks_exact_mut(to.row_bytes.max(1) as usize);
            for (y, row) in (0..to.rows as usize).zip(rows) {
                bytes.read(from.offset as usize + y * from.stride as usize, row)?;
            }
        }
        Ok(())
    }

    /// Copies a frame of H.264 or HEVC, and completes its `header`.
    ///
    /// Many of these are kept, for as long as readers choose. A producer that was charged for them
    /// could be killed by a reader, so nobody is charged while the playout has room.
    fn take_coded(
        &mut self,
        codec: Codec,
        buffer: &Frame,
        hub: &Hub,
        header: &mut Header,
    ) -> Result<Pages> {
        let mut copy = match hub.with(|state, _| state.playout.has_room_for(header.len as u64)) {
            true => zeroed_bytes(header.len, GFP_KERNEL)?,
            false => reserve::allocate(header.len)?,
        };
        buffer.read(|bytes| bytes.read(0, &mut copy))?;
        header.copy_len = copy.len();

        let start = copy.get(..MAX_HEADER).unwrap_or(&copy);
        let unit = AccessUnit::parse(codec, start);
        if let Some(sets) = unit.parameter_sets.and_then(|range| start.get(range)) {
            let mut kept = KVVec::new();
            kept.extend_from_slice(sets, GFP_KERNEL)?;
            self.parameter_sets = Some(Arc::new(kept, GFP_KERNEL)?);
        } else if unit.is_key {
            header.missing_parameter_sets = self.parameter_sets.clone();
        }
        header.coding = match unit.is_key {
            true => Coding::Key,
            false => Coding::Delta,
        };
        Ok(copy)
    }
}
