// SPDX-License-Identifier: GPL-2.0

//! `struct v4l2_format`, in its single-planar and multi-planar forms.

use crate::{
    bindings,
    format::{
        Colorimetry, Colorspace, FormatRequest, PixFormat, Quantization, TransferFunction,
        YcbcrEncoding,
    },
};
use kernel::prelude::*;
use pixel::{Fourcc, Size, MAX_PLANES};

const SET_CSC: u32 = bindings::V4L2_PIX_FMT_FLAG_SET_CSC;

fn is_multi_planar(raw: &bindings::v4l2_format) -> bool {
    raw.type_ == bindings::V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE
}

pub(super) fn read_request(raw: &bindings::v4l2_format) -> FormatRequest {
    // SAFETY: The core has initialised the whole union, and both members hold only integers.
    unsafe {
        if is_multi_planar(raw) {
            read_multi_planar(raw.fmt.pix_mp)
        } else {
            read_single_planar(raw.fmt.pix)
        }
    }
}

pub(super) fn write_format(raw: &mut bindings::v4l2_format, format: &PixFormat) -> Result {
    if is_multi_planar(raw) {
        raw.fmt.pix_mp = multi_planar(format)?;
    } else {
        raw.fmt.pix = single_planar(format);
    }
    Ok(())
}

fn read_single_planar(pix: bindings::v4l2_pix_format) -> FormatRequest {
    FormatRequest {
        fourcc: Fourcc(pix.pixelformat),
        size: Size::new(pix.width, pix.height),
        strides: [pix.bytesperline, 0, 0],
        colorimetry: Colorimetry {
            space: Colorspace(pix.colorspace),
            // SAFETY: Both members of the union are a `u32`.
            encoding: YcbcrEncoding(unsafe { pix.__bindgen_anon_1.ycbcr_enc }),
            quantization: Quantization(pix.quantization),
            transfer: TransferFunction(pix.xfer_func),
        },
        set_csc: pix.flags & SET_CSC != 0,
    }
}

fn read_multi_planar(pix: bindings::v4l2_pix_format_mplane) -> FormatRequest {
    let mut strides = [0; MAX_PLANES];
    let planes = pix.plane_fmt.into_iter().take(pix.num_planes.into());
    for (stride, plane) in strides.iter_mut().zip(planes) {
        *stride = plane.bytesperline;
    }
    FormatRequest {
        fourcc: Fourcc(pix.pixelformat),
        size: Size::new(pix.width, pix.height),
        strides,
        colorimetry: Colorimetry {
            space: Colorspace(pix.colorspace),
            // SAFETY: Both members of the union are a `u8`.
            encoding: YcbcrEncoding(unsafe { pix.__bindgen_anon_1.ycbcr_enc }.into()),
            quantization: Quantization(pix.quantization.into()),
            transfer: TransferFunction(pix.xfer_func.into()),
        },
        set_csc: u32::from(pix.flags) & SET_CSC != 0,
    }
}

fn flags(format: &PixFormat) -> u32 {
    if format.set_csc {
        SET_CSC
    } else {
        0
    }
}

fn single_planar(format: &PixFormat) -> bindings::v4l2_pix_format {
    let mut pix = bindings::v4l2_pix_format {
        width: format.size.width,
        height: format.size.height,
        pixelformat: format.format.fourcc.0,
        field: bindings::V4L2_FIELD_NONE,
        bytesperline: format.layout.memory_stride(0),
        sizeimage: format.layout.memory_bytes(0),
        colorspace: format.colorimetry.space.0,
        flags: flags(format),
        quantization: format.colorimetry.quantization.0,
        xfer_func: format.colorimetry.transfer.0,
        ..Default::default()
    };
    pix.__bindgen_anon_1.ycbcr_enc = format.colorimetry.encoding.0;
    pix
}

fn multi_planar(format: &PixFormat) -> Result<bindings::v4l2_pix_format_mplane> {
    let mut pix = bindings::v4l2_pix_format_mplane {
        width: format.size.width,
        height: format.size.height,
        pixelformat: format.format.fourcc.0,
        field: bindings::V4L2_FIELD_NONE,
        colorspace: format.colorimetry.space.0,
        plane_fmt: core::array::from_fn(|plane| bindings::v4l2_plane_pix_format {
            sizeimage: format.layout.memory_bytes(plane),
            bytesperline: format.layout.memory_stride(plane),
            ..Default::default()
        }),
        num_planes: format.layout.memory_planes().try_into()?,
        flags: flags(format).try_into()?,
        quantization: format.colorimetry.quantization.0.try_into()?,
        xfer_func: format.colorimetry.transfer.0.try_into()?,
        ..Default::default()
    };
    pix.__bindgen_anon_1.ycbcr_enc = format.colorimetry.encoding.0.try_into()?;
    Ok(pix)
}
