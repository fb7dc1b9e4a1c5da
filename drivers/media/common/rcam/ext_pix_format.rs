// SPDX-License-Identifier: GPL-2.0

//! The extended pixel format ioctls: another way to spell the same negotiation.
//!
//! They are a proposal that V4L2 has not taken, so they have the first three private numbers.
//!
//! C header: `include/uapi/linux/rcam.h`

use kernel::{ioctl::_IOWR, prelude::*};
use media::{
    pixel::{Format, Fourcc, Layout, Size, FORMATS, OUTPUT_FORMATS},
    v4l2::{
        colorimetry::{Colorimetry, Colorspace, Quantization, TransferFunction, YcbcrEncoding},
        format::{PixFormat, PlaneFormat},
        video::{self, PrivateIoctl},
    },
};
use zerocopy_derive::Immutable;

const V4L2_BUF_TYPE_VIDEO_CAPTURE: u32 = 1;
const V4L2_BUF_TYPE_VIDEO_OUTPUT: u32 = 2;
const DRM_FORMAT_MOD_LINEAR: u64 = 0;

/// `RCAM_IOC_G_EXT_PIX_FMT`.
pub const G_EXT_PIX_FMT: u32 = _IOWR::<ExtPixFormat>('V' as u32, PrivateIoctl::BASE);
/// `RCAM_IOC_S_EXT_PIX_FMT`.
pub const S_EXT_PIX_FMT: u32 = _IOWR::<ExtPixFormat>('V' as u32, PrivateIoctl::BASE + 1);
const TRY_EXT_PIX_FMT: u32 = _IOWR::<ExtPixFormat>('V' as u32, PrivateIoctl::BASE + 2);

/// `struct rcam_plane_pix_format`.
#[derive(Clone, Copy, Default, FromBytes, Immutable, IntoBytes)]
#[repr(C)]
struct PlanePixFormat {
    sizeimage: u32,
    bytesperline: u32,
    reserved: u32,
}

/// `struct rcam_ext_pix_format`.
#[derive(FromBytes, Immutable, IntoBytes)]
#[repr(C)]
struct ExtPixFormat {
    type_: u32,
    width: u32,
    height: u32,
    field: u32,
    modifier: u64,
    pixelformat: u32,
    colorspace: u32,
    plane_fmt: [PlanePixFormat; 8],
    ycbcr_enc: u32,
    quantization: u32,
    xfer_func: u32,
    reserved: [u32; 9],
}

static_assert!(size_of::<ExtPixFormat>() == 176);

impl ExtPixFormat {
    #[inline]
    fn new(type_: u32, format: &PixFormat) -> Option<Self> {
        let mut known = Iterator::chain(FORMATS.iter(), OUTPUT_FORMATS);
        let known: &Format = known.find(|it| it.fourcc == format.fourcc)?;
        let layout = Layout::with_strides(known, format.size, format.strides())?;

        let mut plane_fmt = [PlanePixFormat::default(); 8];
        for (entry, plane) in plane_fmt.iter_mut().zip(layout.planes()) {
            entry.sizeimage = plane.bytes();
            entry.bytesperline = plane.stride;
        }
        Some(Self {
            type_,
            width: format.size.width,
            height: format.size.height,
            field: format.field.0,
            modifier: DRM_FORMAT_MOD_LINEAR,
            pixelformat: format.fourcc.0,
            colorspace: format.colorimetry.space.0,
            plane_fmt,
            ycbcr_enc: format.colorimetry.encoding.0,
            quantization: format.colorimetry.quantization.0,
            xfer_func: format.colorimetry.transfer.0,
            reserved: [0; 9],
        })
    }

    #[inline]
    fn read_request(type_: u32, argument: &[u8]) -> Result<PixFormat> {
        let this = Self::read_from_bytes(argument).map_err(|_| EINVAL)?;
        if this.type_ != type_ {
            return Err(EINVAL);
        }

        let colorimetry = Colorimetry {
            space: Colorspace(this.colorspace),
            encoding: YcbcrEncoding(this.ycbcr_enc),
            quantization: Quantization(this.quantization),
            transfer: TransferFunction(this.xfer_func),
        };
        let [first, second, third, ..] = this.plane_fmt.map(|plane| PlaneFormat {
            bytesperline: plane.bytesperline,
            sizeimage: plane.sizeimage,
        });
        Ok(PixFormat {
            planes: [first, second, third],
            colorimetry,
            // There is no flag for it: to name a value is to ask for it.
            set_csc: colorimetry != Colorimetry::default(),
            ..PixFormat::new(Fourcc(this.pixelformat), Size::new(this.width, this.height))
        })
    }
}

/// Answers the three ioctls through the format methods of `driver`, and any other with `ENOTTY`.
pub fn ioctl(
    driver: &mut impl video::Operations<Format = PixFormat>,
    call: PrivateIoctl<'_>,
) -> Result {
    let type_ = if call.is_output {
        V4L2_BUF_TYPE_VIDEO_OUTPUT
    } else {
        V4L2_BUF_TYPE_VIDEO_CAPTURE
    };
    let request = ExtPixFormat::read_request(type_, call.argument);
    let format = match call.command {
        G_EXT_PIX_FMT => request.map(|_| driver.g_fmt())?,
        TRY_EXT_PIX_FMT => driver.try_fmt(&request?)?,
        S_EXT_PIX_FMT if !call.has_priority => return Err(EBUSY),
        S_EXT_PIX_FMT => driver.s_fmt(&request?, call.queue)?,
        _ => return Err(ENOTTY),
    };
    ExtPixFormat::new(type_, &format)
        .ok_or(EINVAL)?
        .write_to(call.argument)
        .map_err(|_| EINVAL)
}
