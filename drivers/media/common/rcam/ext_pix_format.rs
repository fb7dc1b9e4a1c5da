// SPDX-License-Identifier: GPL-2.0

//! The extended pixel format ioctls: another way to spell the same negotiation.
//!
//! They are a proposal that V4L2 has not taken, so they have the first three private numbers.
//!
//! C header: `include/uapi/linux/rcam.h`

use kernel::{ioctl::_IOWR, prelude::*};
use media_helpers::{FormatRequest, ImageFormat, Ioctls};
use pixel::{Fourcc, Size};
use v4l2::{
    colorimetry::{Colorimetry, Colorspace, Quantization, TransferFunction, YcbcrEncoding},
    format::Field,
    video::PrivateIoctl,
};
use zerocopy_derive::Immutable;

const V4L2_BUF_TYPE_VIDEO_CAPTURE: u32 = 1;
const V4L2_BUF_TYPE_VIDEO_OUTPUT: u32 = 2;
const DRM_FORMAT_MOD_LINEAR: u64 = 0;

const G_EXT_PIX_FMT: u32 = _IOWR::<ExtPixFormat>('V' as u32, PrivateIoctl::BASE);
const S_EXT_PIX_FMT: u32 = _IOWR::<ExtPixFormat>('V' as u32, PrivateIoctl::BASE + 1);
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
    fn new(type_: u32, format: &ImageFormat, field: Field) -> Self {
        let mut plane_fmt = [PlanePixFormat::default(); 8];
        for (entry, plane) in plane_fmt.iter_mut().zip(format.layout.planes()) {
            entry.sizeimage = plane.bytes();
            entry.bytesperline = plane.stride;
        }
        Self {
            type_,
            width: format.size.width,
            height: format.size.height,
            field: field.0,
            modifier: DRM_FORMAT_MOD_LINEAR,
            pixelformat: format.format.fourcc.0,
            colorspace: format.colorimetry.space.0,
            plane_fmt,
            ycbcr_enc: format.colorimetry.encoding.0,
            quantization: format.colorimetry.quantization.0,
            xfer_func: format.colorimetry.transfer.0,
            reserved: [0; 9],
        }
    }

    #[inline]
    fn read_request(type_: u32, argument: &[u8]) -> Result<FormatRequest> {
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
        let [first, second, third, ..] = this.plane_fmt.map(|plane| plane.bytesperline);
        let sizes = this.plane_fmt.iter().map(|plane| plane.sizeimage);
        Ok(FormatRequest {
            fourcc: Fourcc(this.pixelformat),
            size: Size::new(this.width, this.height),
            strides: [first, second, third],
            sizeimage: sizes.fold(0, u32::saturating_add),
            colorimetry,
            // There is no flag for it: to name a value is to ask for it.
            set_csc: colorimetry != Colorimetry::default(),
        })
    }
}

/// Answers the three ioctls through the format methods of `driver`, and any other with `ENOTTY`.
pub fn ioctl(driver: &mut impl Ioctls, call: PrivateIoctl<'_>) -> Result {
    let type_ = if call.is_output {
        V4L2_BUF_TYPE_VIDEO_OUTPUT
    } else {
        V4L2_BUF_TYPE_VIDEO_CAPTURE
    };
    let request = ExtPixFormat::read_request(type_, call.argument);
    let format = match call.command {
        G_EXT_PIX_FMT => request.map(|_| *driver.format())?,
        TRY_EXT_PIX_FMT => driver.try_format(&request?)?,
        S_EXT_PIX_FMT if !call.has_priority => return Err(EBUSY),
        S_EXT_PIX_FMT => driver.set_format(&request?, call.queue)?,
        _ => return Err(ENOTTY),
    };
    if call.command != TRY_EXT_PIX_FMT {
        call.tell_format();
    }
    ExtPixFormat::new(type_, &format, driver.field())
        .write_to(call.argument)
        .map_err(|_| EINVAL)
}
