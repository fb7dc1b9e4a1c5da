// SPDX-License-Identifier: GPL-2.0

//! `struct v4l2_format`, in its single-planar, multi-planar and metadata forms.

use crate::{
    bindings,
    colorimetry::{Colorimetry, Colorspace, Quantization, TransferFunction, YcbcrEncoding},
    format::{Field, MetaFormat, PixFormat, PlaneFormat},
};
use kernel::prelude::*;
use pixel::{Fourcc, Size, MAX_PLANES};

const SET_CSC: u32 = bindings::V4L2_PIX_FMT_FLAG_SET_CSC;

/// The format of a node: [`PixFormat`] or [`MetaFormat`].
pub trait NodeFormat: sealed::Convert {}

impl NodeFormat for PixFormat {}
impl NodeFormat for MetaFormat {}

pub(super) mod sealed {
    use super::*;

    pub trait Convert: Sized {
        const IS_METADATA: bool;

        fn read(raw: &bindings::v4l2_format) -> Self;

        fn write(&self, raw: &mut bindings::v4l2_format) -> Result;
    }
}

impl sealed::Convert for MetaFormat {
    const IS_METADATA: bool = true;

    fn read(raw: &bindings::v4l2_format) -> Self {
        // SAFETY: The core has initialised the whole union, and this member holds only integers.
        let meta = unsafe { raw.fmt.meta };
        Self {
            fourcc: Fourcc(meta.dataformat),
            buffersize: meta.buffersize,
            size: Size::new(meta.width, meta.height),
            bytesperline: meta.bytesperline,
        }
    }

    fn write(&self, raw: &mut bindings::v4l2_format) -> Result {
        raw.fmt.meta = bindings::v4l2_meta_format {
            dataformat: self.fourcc.0,
            buffersize: self.buffersize,
            width: self.size.width,
            height: self.size.height,
            bytesperline: self.bytesperline,
        };
        Ok(())
    }
}

impl sealed::Convert for PixFormat {
    const IS_METADATA: bool = false;

    fn read(raw: &bindings::v4l2_format) -> Self {
        // SAFETY: The core has initialised the whole union, and both members hold only integers.
        unsafe {
            if is_multi_planar(raw) {
                read_multi_planar(raw.fmt.pix_mp)
            } else {
                read_single_planar(raw.fmt.pix)
            }
        }
    }

    fn write(&self, raw: &mut bindings::v4l2_format) -> Result {
        if is_multi_planar(raw) {
            raw.fmt.pix_mp = multi_planar(self)?;
        } else {
            raw.fmt.pix = single_planar(self);
        }
        Ok(())
    }
}

fn is_multi_planar(raw: &bindings::v4l2_format) -> bool {
    raw.type_ == bindings::V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE
}

fn read_single_planar(pix: bindings::v4l2_pix_format) -> PixFormat {
    let mut planes = [PlaneFormat::default(); MAX_PLANES];
    planes[0] = PlaneFormat {
        bytesperline: pix.bytesperline,
        sizeimage: pix.sizeimage,
    };
    PixFormat {
        fourcc: Fourcc(pix.pixelformat),
        size: Size::new(pix.width, pix.height),
        field: Field(pix.field),
        planes,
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

fn read_multi_planar(pix: bindings::v4l2_pix_format_mplane) -> PixFormat {
    let mut planes = [PlaneFormat::default(); MAX_PLANES];
    let stated = pix.plane_fmt.into_iter().take(pix.num_planes.into());
    for (plane, stated) in planes.iter_mut().zip(stated) {
        (plane.bytesperline, plane.sizeimage) = (stated.bytesperline, stated.sizeimage);
    }
    PixFormat {
        fourcc: Fourcc(pix.pixelformat),
        size: Size::new(pix.width, pix.height),
        field: Field(pix.field),
        planes,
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
        pixelformat: format.fourcc.0,
        field: format.field.0,
        bytesperline: format.planes[0].bytesperline,
        sizeimage: format.planes[0].sizeimage,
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
    let planes = format
        .planes
        .iter()
        .take_while(|plane| plane.sizeimage != 0);
    let mut pix = bindings::v4l2_pix_format_mplane {
        width: format.size.width,
        height: format.size.height,
        pixelformat: format.fourcc.0,
        field: format.field.0,
        colorspace: format.colorimetry.space.0,
        plane_fmt: core::array::from_fn(|index| {
            let plane = planes.clone().nth(index).copied().unwrap_or_default();
            bindings::v4l2_plane_pix_format {
                sizeimage: plane.sizeimage,
                bytesperline: plane.bytesperline,
                ..Default::default()
            }
        }),
        num_planes: planes.count().try_into()?,
        flags: flags(format).try_into()?,
        quantization: format.colorimetry.quantization.0.try_into()?,
        xfer_func: format.colorimetry.transfer.0.try_into()?,
        ..Default::default()
    };
    pix.__bindgen_anon_1.ycbcr_enc = format.colorimetry.encoding.0.try_into()?;
    Ok(pix)
}
