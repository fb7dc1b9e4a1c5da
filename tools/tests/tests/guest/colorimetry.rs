// SPDX-License-Identifier: GPL-2.0

//! The colorimetry that a format reports, and conversions on request.
//!
//! [`Picture::check`] works out its values from what the format reports. So where it passes, the
//! pixels are in the encoding and the range that the driver claims.

use crate::common::*;
use rcam_tests::{
    image::{
        formats::{self, GREY, NV12, NV12M, RGB24, SRGGB8, YUYV},
        Family, Frame, Picture, PixelFormat,
    },
    system::{Camera, Vm, IO_MC, MPLANE},
    uapi::*,
    v4l2::{BusFormat, Colorimetry, Format, Which},
};

const DEFAULT_YUV: Colorimetry = Colorimetry {
    colorspace: V4L2_COLORSPACE_SRGB,
    xfer_func: V4L2_XFER_FUNC_SRGB,
    ycbcr_enc: V4L2_YCBCR_ENC_601,
    quantization: V4L2_QUANTIZATION_LIM_RANGE,
};

const FULL_709: Colorimetry = Colorimetry {
    ycbcr_enc: V4L2_YCBCR_ENC_709,
    quantization: V4L2_QUANTIZATION_FULL_RANGE,
    ..DEFAULT_YUV
};

fn default_of(format: &PixelFormat) -> Colorimetry {
    let full_range = Colorimetry {
        quantization: V4L2_QUANTIZATION_FULL_RANGE,
        ..DEFAULT_YUV
    };
    match format.family() {
        Family::Yuv => DEFAULT_YUV,
        Family::Grey | Family::Rgb => full_range,
        Family::Bayer => Colorimetry {
            colorspace: V4L2_COLORSPACE_RAW,
            xfer_func: V4L2_XFER_FUNC_NONE,
            ..full_range
        },
    }
}

/// Every pair of encoding and range that the sensor offers.
fn conversions() -> impl Iterator<Item = Colorimetry> {
    let encodings = [
        V4L2_YCBCR_ENC_601,
        V4L2_YCBCR_ENC_709,
        V4L2_YCBCR_ENC_BT2020,
    ];
    encodings.into_iter().flat_map(|ycbcr_enc| {
        [V4L2_QUANTIZATION_LIM_RANGE, V4L2_QUANTIZATION_FULL_RANGE].map(|quantization| {
            Colorimetry {
                ycbcr_enc,
                quantization,
                ..DEFAULT_YUV
            }
        })
    })
}

#[test]
fn each_format_reports_that_of_its_family() {
    let vm = Vm::enter();

    for settings in [&[MPLANE][..], &[MPLANE, IO_MC]] {
        let camera = Camera::new(&vm, settings);
        let video = camera.video();
        for format in formats::all() {
            let granted = set_format(&video, *format, VGA);
            assert_eq!(granted.colorimetry, default_of(format), "{format:?}");
        }
    }
}

#[test]
fn set_csc_changes_the_pixels() {
    let vm = Vm::enter();

    for (settings, format) in [(&[][..], YUYV), (&[], NV12), (&[MPLANE], NV12M)] {
        let camera = Camera::new(&vm, settings);
        let video = prepare(&camera, format, QVGA);
        for colorimetry in conversions() {
            let request = Format::new(format.fourcc, QVGA).with_csc(colorimetry);
            assert_eq!(video.set_format(&request).unwrap().colorimetry, colorimetry);

            let frame = video.capture();
            assert_eq!(frame.format().colorimetry, colorimetry);
            Picture::DEFAULT.check(&frame);
        }
    }
}

#[test]
fn a_request_without_set_csc_gets_the_default() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();
    let mut request = Format::new(YUYV.fourcc, QVGA).with_csc(FULL_709);
    video.set_format(&request).unwrap();

    request.flags = 0;
    assert_eq!(video.set_format(&request).unwrap().colorimetry, DEFAULT_YUV);
    Picture::DEFAULT.check(&video.capture());
}

#[test]
fn a_conversion_that_is_not_on_offer_gets_the_default() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();
    let exotic = Colorimetry {
        colorspace: V4L2_COLORSPACE_DCI_P3,
        xfer_func: V4L2_XFER_FUNC_SMPTE2084,
        ycbcr_enc: V4L2_YCBCR_ENC_SMPTE240M,
        quantization: V4L2_QUANTIZATION_LIM_RANGE,
    };

    for format in [YUYV, GREY, RGB24, SRGGB8] {
        let request = Format::new(format.fourcc, QVGA).with_csc(exotic);
        assert_eq!(video.try_format(&request).colorimetry, default_of(&format));
    }
}

#[test]
fn with_the_media_controller_the_conversion_is_set_on_the_sensor() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC]);
    let (video, sensor) = (prepare_small(&camera), camera.sensor());
    let convert = |colorimetry, flags| {
        let request = BusFormat {
            colorimetry,
            flags,
            ..BusFormat::new(YUYV.code, QVGA)
        };
        sensor
            .set_format(Which::Active, request)
            .unwrap()
            .colorimetry
    };

    for colorimetry in conversions() {
        assert_eq!(
            convert(colorimetry, V4L2_MBUS_FRAMEFMT_SET_CSC),
            colorimetry
        );

        // The video node knows nothing of the sensor's state, so it is the sensor that tells.
        let frame = video.capture();
        let format = Format {
            colorimetry,
            ..frame.format().clone()
        };
        Picture::DEFAULT.check(&Frame::new(&format, frame.bytes().to_vec()));
    }
    assert_eq!(convert(FULL_709, 0), DEFAULT_YUV);
}
