// SPDX-License-Identifier: GPL-2.0

//! One view of the single-planar, the multi-planar and the extended format structure.

use super::{Fourcc, Size};
use crate::{sys::union, uapi::*};

/// How the values in a frame stand for colours.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Colorimetry {
    /// A `V4L2_COLORSPACE_*`.
    pub colorspace: u32,
    /// A `V4L2_XFER_FUNC_*`.
    pub xfer_func: u32,
    /// A `V4L2_YCBCR_ENC_*`.
    pub ycbcr_enc: u32,
    /// A `V4L2_QUANTIZATION_*`.
    pub quantization: u32,
}

/// The layout of one plane.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PlaneFormat {
    /// The distance from one row to the next, in bytes.
    pub bytesperline: u32,
    /// The size in bytes.
    pub sizeimage: u32,
}

/// The format of a video node, or a request for one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Format {
    /// The pixel format.
    pub fourcc: Fourcc,
    /// The frame size.
    pub size: Size,
    /// A `V4L2_FIELD_*`.
    pub field: u32,
    /// The planes of a buffer; for the extended ioctls, the colour planes.
    pub planes: Vec<PlaneFormat>,
    /// The colorimetry.
    pub colorimetry: Colorimetry,
    /// `V4L2_PIX_FMT_FLAG_*` flags.
    pub flags: u32,
}

impl Format {
    /// A request that leaves all but the pixel format and the size to the driver.
    pub fn new(fourcc: Fourcc, size: Size) -> Self {
        Self {
            fourcc,
            size,
            ..Self::default()
        }
    }

    /// Asks for rows that are `bytesperline` apart in the first plane.
    pub fn with_stride(mut self, bytesperline: u32) -> Self {
        self.planes = vec![PlaneFormat {
            bytesperline,
            sizeimage: 0,
        }];
        self
    }

    /// Asks for a conversion to `colorimetry`.
    pub fn with_csc(mut self, colorimetry: Colorimetry) -> Self {
        self.colorimetry = colorimetry;
        self.flags |= V4L2_PIX_FMT_FLAG_SET_CSC;
        self
    }

    /// The argument of `VIDIOC_S_FMT` and its kin, for buffers of type `type_`.
    pub fn to_v4l2(&self, type_: u32) -> v4l2_format {
        let mut format = v4l2_format {
            type_,
            ..Default::default()
        };
        let storage = &mut format.fmt.bindgen_union_field;
        match type_ {
            V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE => union::write(storage, self.to_pix_mp()),
            V4L2_BUF_TYPE_META_CAPTURE => union::write(storage, self.to_meta()),
            _ => union::write(storage, self.to_pix()),
        }
        format
    }

    /// A `struct v4l2_meta_format`.
    fn to_meta(&self) -> [u32; 5] {
        let plane = self.planes.first().copied().unwrap_or_default();
        let Size { width, height } = self.size;
        [
            self.fourcc.0,
            plane.sizeimage,
            width,
            height,
            plane.bytesperline,
        ]
    }

    fn from_meta([fourcc, sizeimage, width, height, bytesperline]: [u32; 5]) -> Self {
        Self {
            planes: vec![PlaneFormat {
                bytesperline,
                sizeimage,
            }],
            ..Self::new(Fourcc(fourcc), Size::new(width, height))
        }
    }

    fn to_pix(&self) -> v4l2_pix_format {
        let plane = self.planes.first().copied().unwrap_or_default();
        let mut pix = v4l2_pix_format {
            width: self.size.width,
            height: self.size.height,
            pixelformat: self.fourcc.0,
            field: self.field,
            bytesperline: plane.bytesperline,
            sizeimage: plane.sizeimage,
            colorspace: self.colorimetry.colorspace,
            priv_: V4L2_PIX_FMT_PRIV_MAGIC,
            flags: self.flags,
            quantization: self.colorimetry.quantization,
            xfer_func: self.colorimetry.xfer_func,
            ..Default::default()
        };
        pix.__bindgen_anon_1.bindgen_union_field = self.colorimetry.ycbcr_enc;
        pix
    }

    fn to_pix_mp(&self) -> v4l2_pix_format_mplane {
        let mut pix = v4l2_pix_format_mplane {
            width: self.size.width,
            height: self.size.height,
            pixelformat: self.fourcc.0,
            field: self.field,
            colorspace: self.colorimetry.colorspace,
            num_planes: self.planes.len() as u8,
            flags: self.flags as u8,
            quantization: self.colorimetry.quantization as u8,
            xfer_func: self.colorimetry.xfer_func as u8,
            ..Default::default()
        };
        pix.__bindgen_anon_1.bindgen_union_field = self.colorimetry.ycbcr_enc as u8;
        for (entry, plane) in pix.plane_fmt.iter_mut().zip(&self.planes) {
            entry.bytesperline = plane.bytesperline;
            entry.sizeimage = plane.sizeimage;
        }
        pix
    }

    /// The argument of `VIDIOC_S_EXT_PIX_FMT` and its kin.
    pub fn to_ext(&self) -> rcam_ext_pix_format {
        let mut pix = rcam_ext_pix_format {
            type_: V4L2_BUF_TYPE_VIDEO_CAPTURE,
            width: self.size.width,
            height: self.size.height,
            field: self.field,
            pixelformat: self.fourcc.0,
            colorspace: self.colorimetry.colorspace,
            ycbcr_enc: self.colorimetry.ycbcr_enc,
            quantization: self.colorimetry.quantization,
            xfer_func: self.colorimetry.xfer_func,
            ..Default::default()
        };
        for (entry, plane) in pix.plane_fmt.iter_mut().zip(&self.planes) {
            entry.bytesperline = plane.bytesperline;
            entry.sizeimage = plane.sizeimage;
        }
        pix
    }
}

impl From<v4l2_format> for Format {
    fn from(format: v4l2_format) -> Self {
        let storage = format.fmt.bindgen_union_field;
        match format.type_ {
            V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE => {
                union::read::<v4l2_pix_format_mplane, _>(storage).into()
            }
            V4L2_BUF_TYPE_META_CAPTURE => Self::from_meta(union::read(storage)),
            _ => union::read::<v4l2_pix_format, _>(storage).into(),
        }
    }
}

impl From<v4l2_pix_format> for Format {
    fn from(pix: v4l2_pix_format) -> Self {
        Self {
            fourcc: Fourcc(pix.pixelformat),
            size: Size::new(pix.width, pix.height),
            field: pix.field,
            planes: vec![PlaneFormat {
                bytesperline: pix.bytesperline,
                sizeimage: pix.sizeimage,
            }],
            colorimetry: Colorimetry {
                colorspace: pix.colorspace,
                xfer_func: pix.xfer_func,
                ycbcr_enc: pix.__bindgen_anon_1.bindgen_union_field,
                quantization: pix.quantization,
            },
            flags: pix.flags,
        }
    }
}

impl From<v4l2_pix_format_mplane> for Format {
    fn from(pix: v4l2_pix_format_mplane) -> Self {
        let planes = pix.plane_fmt.map(|plane| PlaneFormat {
            bytesperline: plane.bytesperline,
            sizeimage: plane.sizeimage,
        });
        Self {
            fourcc: Fourcc(pix.pixelformat),
            size: Size::new(pix.width, pix.height),
            field: pix.field,
            planes: planes[..pix.num_planes.into()].to_vec(),
            colorimetry: Colorimetry {
                colorspace: pix.colorspace,
                xfer_func: pix.xfer_func.into(),
                ycbcr_enc: pix.__bindgen_anon_1.bindgen_union_field.into(),
                quantization: pix.quantization.into(),
            },
            flags: pix.flags.into(),
        }
    }
}

impl From<rcam_ext_pix_format> for Format {
    fn from(pix: rcam_ext_pix_format) -> Self {
        let planes = pix.plane_fmt.map(|plane| PlaneFormat {
            bytesperline: plane.bytesperline,
            sizeimage: plane.sizeimage,
        });
        Self {
            fourcc: Fourcc(pix.pixelformat),
            size: Size::new(pix.width, pix.height),
            field: pix.field,
            planes: planes.into_iter().take_while(|p| p.sizeimage > 0).collect(),
            colorimetry: Colorimetry {
                colorspace: pix.colorspace,
                xfer_func: pix.xfer_func,
                ycbcr_enc: pix.ycbcr_enc,
                quantization: pix.quantization,
            },
            flags: 0,
        }
    }
}
