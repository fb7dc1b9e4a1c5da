// SPDX-License-Identifier: GPL-2.0

//! What the sample values of an image mean.
//!
//! C header: `include/uapi/linux/videodev2.h`

use crate::bindings;
use pixel::{Encoding, Model, Range};

/// Defines a newtype for a C enumeration, any value of which may come from user space.
macro_rules! open_enum {
    ($(#[$doc:meta])* $name:ident { $($constant:ident = $value:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
        pub struct $name(pub u32);

        impl $name {
            $(
                #[doc = concat!("`", stringify!($value), "`.")]
                pub const $constant: Self = Self(bindings::$value);
            )*
        }
    };
}

pub(crate) use open_enum;

open_enum! {
    /// The primaries and white point.
    Colorspace {
        DEFAULT = V4L2_COLORSPACE_DEFAULT,
        SRGB = V4L2_COLORSPACE_SRGB,
        JPEG = V4L2_COLORSPACE_JPEG,
        RAW = V4L2_COLORSPACE_RAW,
    }
}

open_enum! {
    /// The matrix from R'G'B' to Y'CbCr.
    YcbcrEncoding {
        DEFAULT = V4L2_YCBCR_ENC_DEFAULT,
        BT601 = V4L2_YCBCR_ENC_601,
        BT709 = V4L2_YCBCR_ENC_709,
        BT2020 = V4L2_YCBCR_ENC_BT2020,
    }
}

open_enum! {
    /// The range of the samples.
    Quantization {
        DEFAULT = V4L2_QUANTIZATION_DEFAULT,
        FULL = V4L2_QUANTIZATION_FULL_RANGE,
        LIMITED = V4L2_QUANTIZATION_LIM_RANGE,
    }
}

open_enum! {
    /// The curve from linear light to sample values.
    TransferFunction {
        DEFAULT = V4L2_XFER_FUNC_DEFAULT,
        SRGB = V4L2_XFER_FUNC_SRGB,
        NONE = V4L2_XFER_FUNC_NONE,
    }
}

/// What the sample values of an image mean.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Colorimetry {
    /// The primaries and white point.
    pub space: Colorspace,
    /// The Y'CbCr matrix.
    pub encoding: YcbcrEncoding,
    /// The range of the samples.
    pub quantization: Quantization,
    /// The transfer function.
    pub transfer: TransferFunction,
}

impl Colorimetry {
    /// Returns what cameras usually deliver in a colour model.
    pub fn usual(model: Model) -> Self {
        let (space, quantization, transfer) = match model {
            Model::Yuv => (
                Colorspace::SRGB,
                Quantization::LIMITED,
                TransferFunction::SRGB,
            ),
            Model::Grey | Model::Rgb => {
                (Colorspace::SRGB, Quantization::FULL, TransferFunction::SRGB)
            }
            Model::Bayer => (Colorspace::RAW, Quantization::FULL, TransferFunction::NONE),
            Model::Compressed => (Colorspace::JPEG, Quantization::FULL, TransferFunction::SRGB),
        };
        Self {
            space,
            encoding: YcbcrEncoding::BT601,
            quantization,
            transfer,
        }
    }

    /// Returns [`Colorimetry::usual`], with the encoding and range of `wish` where the model is
    /// Y'CbCr and they are among the named ones.
    pub fn granted(model: Model, wish: Self) -> Self {
        let mut granted = Self::usual(model);
        if model == Model::Yuv {
            if let YcbcrEncoding::BT709 | YcbcrEncoding::BT2020 = wish.encoding {
                granted.encoding = wish.encoding;
            }
            if wish.quantization == Quantization::FULL {
                granted.quantization = Quantization::FULL;
            }
        }
        granted
    }

    /// Returns what an application says of the frames that it supplies, less what is nonsense.
    ///
    /// All but the colorspace may stay at their defaults.
    pub fn declared(model: Model, said: Self) -> Self {
        let below = |value: u32, end: u32| if value < end { value } else { 0 };
        let mut declared = Self {
            space: said.space,
            encoding: YcbcrEncoding(below(said.encoding.0, bindings::V4L2_YCBCR_ENC_LAST)),
            quantization: Quantization(below(said.quantization.0, Quantization::LIMITED.0 + 1)),
            transfer: TransferFunction(below(said.transfer.0, bindings::V4L2_XFER_FUNC_LAST)),
        };
        match said.space.0 {
            _ if model == Model::Compressed => return Self::usual(model),
            // This is short for sRGB in full range, and is allowed only with JPEG.
            bindings::V4L2_COLORSPACE_JPEG => {
                declared.space = Colorspace::SRGB;
                declared.quantization = Quantization::FULL;
            }
            bindings::V4L2_COLORSPACE_DEFAULT
            | bindings::V4L2_COLORSPACE_BT878
            | bindings::V4L2_COLORSPACE_LAST.. => declared.space = Colorspace::SRGB,
            _ => {}
        }
        if model != Model::Yuv && declared.quantization == Quantization::LIMITED {
            declared.quantization = Quantization::FULL;
        }
        declared
    }

    /// Returns `self`, with `encoding` and `range` for its Y'CbCr samples.
    pub fn with_ycbcr(self, encoding: Encoding, range: Range) -> Self {
        Self {
            encoding: match encoding {
                Encoding::Bt601 => YcbcrEncoding::BT601,
                Encoding::Bt709 => YcbcrEncoding::BT709,
                Encoding::Bt2020 => YcbcrEncoding::BT2020,
            },
            quantization: match range {
                Range::Limited => Quantization::LIMITED,
                Range::Full => Quantization::FULL,
            },
            ..self
        }
    }

    /// Returns the nearest known matrix for Y'CbCr samples. The default follows the colorspace.
    pub fn matrix(self) -> Encoding {
        let implied = match self.space.0 {
            bindings::V4L2_COLORSPACE_REC709
            | bindings::V4L2_COLORSPACE_DCI_P3
            | bindings::V4L2_COLORSPACE_SMPTE240M => Encoding::Bt709,
            bindings::V4L2_COLORSPACE_BT2020 => Encoding::Bt2020,
            _ => Encoding::Bt601,
        };
        match self.encoding.0 {
            bindings::V4L2_YCBCR_ENC_DEFAULT => implied,
            bindings::V4L2_YCBCR_ENC_709
            | bindings::V4L2_YCBCR_ENC_XV709
            | bindings::V4L2_YCBCR_ENC_SMPTE240M => Encoding::Bt709,
            bindings::V4L2_YCBCR_ENC_BT2020 | bindings::V4L2_YCBCR_ENC_BT2020_CONST_LUM => {
                Encoding::Bt2020
            }
            _ => Encoding::Bt601,
        }
    }

    /// Returns the range of Y'CbCr samples. The default follows the colorspace.
    pub fn range(self) -> Range {
        match (self.quantization, self.space) {
            (Quantization::FULL, _) | (Quantization::DEFAULT, Colorspace::JPEG) => Range::Full,
            _ => Range::Limited,
        }
    }
}

/// The parts of the [`Colorimetry`] that a source can change on request.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Conversions(u32);

impl Conversions {
    /// The source changes nothing.
    pub const NONE: Self = Self(0);

    /// The source changes the Y'CbCr matrix and the range.
    pub const ENCODING_AND_RANGE: Self = Self(
        bindings::V4L2_SUBDEV_MBUS_CODE_CSC_YCBCR_ENC
            | bindings::V4L2_SUBDEV_MBUS_CODE_CSC_QUANTIZATION,
    );

    /// Each flag of a bus code, and the flag that says the same of a pixel format.
    const FLAGS: [(u32, u32); 4] = [
        (
            bindings::V4L2_SUBDEV_MBUS_CODE_CSC_COLORSPACE,
            bindings::V4L2_FMT_FLAG_CSC_COLORSPACE,
        ),
        (
            bindings::V4L2_SUBDEV_MBUS_CODE_CSC_XFER_FUNC,
            bindings::V4L2_FMT_FLAG_CSC_XFER_FUNC,
        ),
        (
            bindings::V4L2_SUBDEV_MBUS_CODE_CSC_YCBCR_ENC,
            bindings::V4L2_FMT_FLAG_CSC_YCBCR_ENC,
        ),
        (
            bindings::V4L2_SUBDEV_MBUS_CODE_CSC_QUANTIZATION,
            bindings::V4L2_FMT_FLAG_CSC_QUANTIZATION,
        ),
    ];

    pub(crate) fn from_code_flags(flags: u32) -> Self {
        Self(flags)
    }

    pub(crate) fn code_flags(self) -> u32 {
        self.0
    }

    pub(crate) fn format_flags(self) -> u32 {
        Self::FLAGS
            .iter()
            .filter(|(code_flag, _)| self.0 & code_flag != 0)
            .fold(0, |flags, (_, format_flag)| flags | format_flag)
    }
}
