// SPDX-License-Identifier: GPL-2.0

//! `VIDIOC_G_FMT`, `VIDIOC_TRY_FMT` and `VIDIOC_S_FMT`.

use crate::common::*;
use rcam_tests::{
    image::{
        formats::{self, GREY, NV12, NV12M, RGB24, SRGGB10P, YUV420, YUYV},
        Picture,
    },
    system::{Camera, Vm, ANY_SIZE, MPLANE},
    uapi::*,
    v4l2::{Colorimetry, Format, Fourcc, PlaneFormat, Queue, Size, Which},
    Errno,
};

/// The widest row that the DMA engine can pad to.
const MAX_STRIDE: u32 = 32768;

#[test]
fn the_format_is_valid_straight_after_probe() {
    let vm = Vm::enter();

    for settings in MODES {
        let camera = Camera::new(&vm, settings);
        let video = camera.video();

        let format = video.format();
        assert_eq!((format.fourcc, format.size), (YUYV.fourcc, VGA));
        assert_eq!(format.field, V4L2_FIELD_NONE);
        assert_eq!(format.planes, YUYV.buffer_planes(480, 1280));
        Picture::DEFAULT.check(&video.capture());
    }
}

#[test]
fn only_a_wrong_type_fails() {
    let vm = Vm::enter();

    for settings in MODES {
        let camera = Camera::new(&vm, settings);
        let video = camera.video();
        for type_ in 0..=V4L2_BUF_TYPE_META_OUTPUT {
            let expected = (type_ != video.buffer_type()).then_some(Errno::EINVAL);
            for request in [VIDIOC_G_FMT, VIDIOC_TRY_FMT, VIDIOC_S_FMT] {
                let error = video.ioctl(request, Format::default().to_v4l2(type_)).err();
                assert_eq!(error, expected, "type {type_} with {settings:?}");
            }
        }
    }
}

#[test]
fn an_unsupported_fourcc_field_or_colorspace_is_replaced() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();
    let default = video.format();

    for fourcc in [NONSENSE, Fourcc(0), MJPG, JPEG, NV12M.fourcc] {
        assert_eq!(video.try_format(&Format::new(fourcc, VGA)), default);
    }
    for field in [
        V4L2_FIELD_ANY,
        V4L2_FIELD_INTERLACED,
        V4L2_FIELD_ALTERNATE,
        u32::MAX,
    ] {
        let request = Format {
            field,
            ..default.clone()
        };
        assert_eq!(video.try_format(&request), default);
    }
    for colorspace in [V4L2_COLORSPACE_DEFAULT, V4L2_COLORSPACE_DCI_P3, u32::MAX] {
        let mut request = default.clone();
        request.colorimetry.colorspace = colorspace;
        assert_eq!(video.try_format(&request), default);
    }
}

#[test]
fn a_discrete_size_goes_down_to_the_largest_that_fits() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();

    for ((width, height), expected) in [
        ((641, 481), VGA),
        ((640, 479), Size::new(640, 360)),
        ((639, 480), QVGA),
        ((1279, 720), Size::new(800, 600)),
        ((1919, 1079), HD),
        ((u32::MAX, 480), VGA),
        ((640, u32::MAX), VGA),
        ((u32::MAX, u32::MAX), Size::new(3840, 2160)),
        // Where none fits, it is the smallest.
        ((319, 4000), QVGA),
        ((0, 0), QVGA),
    ] {
        let request = Format::new(YUYV.fourcc, Size::new(width, height));
        assert_eq!(
            video.try_format(&request).size,
            expected,
            "{width}x{height}"
        );
    }
}

#[test]
fn any_size_goes_down_to_a_step_of_the_format() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[ANY_SIZE]);
    let video = camera.video();
    let odd = Size::new(103, 77);

    for (format, size, expected) in [
        (RGB24, odd, odd),
        (YUYV, odd, Size::new(102, 77)),
        (NV12, odd, Size::new(102, 76)),
        (SRGGB10P, odd, Size::new(100, 76)),
        (YUYV, Size::new(0, 0), SMALLEST),
        (YUYV, Size::new(u32::MAX, u32::MAX), LARGEST),
    ] {
        let granted = video.try_format(&Format::new(format.fourcc, size));
        assert_eq!((granted.fourcc, granted.size), (format.fourcc, expected));
    }
}

#[test]
fn rows_are_packed_unless_padding_is_asked_for() {
    let vm = Vm::enter();
    let (single, multi) = (Camera::new(&vm, &[]), Camera::new(&vm, &[MPLANE]));

    for (video, list) in [
        (single.video(), formats::SINGLE_PLANAR),
        (multi.video(), formats::SINGLE_PLANAR),
        (multi.video(), formats::MULTI_PLANAR),
    ] {
        for format in list {
            let packed = format.row_bytes(VGA.width);
            for (stride, expected) in [
                (0, packed),
                (packed - 1, packed),
                (packed + 64, packed + 64),
                (MAX_STRIDE, MAX_STRIDE),
                (MAX_STRIDE + 1, packed),
                (u32::MAX, packed),
            ] {
                let request = Format::new(format.fourcc, VGA).with_stride(stride);
                // Only the first buffer is asked for padding.
                let mut planes = format.buffer_planes(VGA.height, packed);
                planes[0] = format.buffer_planes(VGA.height, expected)[0];
                assert_eq!(video.try_format(&request).planes, planes, "{request:?}");
            }
        }
    }
}

/// Requests that are sensible, odd and absurd in each of their fields.
fn assorted_requests() -> Vec<Format> {
    let mut requests = Vec::new();
    for fourcc in [
        YUYV.fourcc,
        YUV420.fourcc,
        NV12M.fourcc,
        SRGGB10P.fourcc,
        NONSENSE,
    ] {
        for value in [0, 1, 2, 333, 1281, i32::MAX as u32, u32::MAX] {
            let plane = PlaneFormat {
                bytesperline: value,
                sizeimage: value,
            };
            let colorimetry = Colorimetry {
                colorspace: value,
                xfer_func: value,
                ycbcr_enc: value,
                quantization: value,
            };
            for size in [QVGA, Size::new(value, value)] {
                requests.push(Format {
                    fourcc,
                    size,
                    field: value,
                    planes: vec![plane; value.min(VIDEO_MAX_PLANES) as usize],
                    colorimetry,
                    flags: V4L2_PIX_FMT_FLAG_SET_CSC,
                });
            }
        }
    }
    requests
}

#[test]
fn s_fmt_applies_what_try_fmt_answers() {
    let vm = Vm::enter();
    // Whether SET_CSC comes back is left open: it is part of a request, and not of a format.
    let without_flags = |format: Format| Format { flags: 0, ..format };

    for settings in MODES {
        let camera = Camera::new(&vm, settings);
        let (video, other) = (camera.video(), camera.video());

        for request in assorted_requests() {
            let context = format!("{request:?} with {settings:?}");
            let tried = video.try_format(&request);
            assert_eq!(video.try_format(&tried).planes, tried.planes, "{context}");
            assert_eq!(video.set_format(&request), Ok(tried.clone()), "{context}");
            assert_eq!(
                without_flags(other.format()),
                without_flags(tried),
                "{context}"
            );
        }
    }
}

#[test]
fn s_fmt_sets_the_sensor() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[MPLANE]);
    let (video, sensor) = (camera.video(), camera.sensor());

    for (&format, &size) in formats::all().zip(SIZES.iter().cycle()) {
        set_format(&video, format, size);
        let on_bus = sensor.format(Which::Active).unwrap();
        assert_eq!(
            (on_bus.code, on_bus.size),
            (format.code, size),
            "{format:?}"
        );
    }
}

#[test]
fn try_fmt_changes_nothing_even_while_streaming() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let (video, sensor) = (prepare_small(&camera), camera.sensor());
    let state = || {
        (
            video.format(),
            video.interval(),
            sensor.format(Which::Active),
        )
    };
    let before = state();
    let request = Format::new(GREY.fourcc, HD);

    let answer = video.try_format(&request);
    assert_eq!((answer.fourcc, answer.size), (GREY.fourcc, HD));
    assert_eq!(state(), before);

    let queue = video.stream(2);
    assert_eq!(video.try_format(&request), answer);
    assert_eq!(camera.video().try_format(&request), answer);
    assert_eq!(state(), before);
    Picture::DEFAULT.check(&queue.fresh_frame());
}

#[test]
fn s_fmt_is_busy_while_any_opener_has_buffers() {
    let vm = Vm::enter();

    for settings in MODES {
        let camera = Camera::new(&vm, settings);
        let (owner, other) = (prepare_small(&camera), camera.video());
        let before = owner.format();
        let check_busy = || {
            for video in [&owner, &other] {
                assert_eq!(
                    video.set_format(&Format::new(GREY.fourcc, VGA)),
                    Err(Errno::EBUSY)
                );
                assert_eq!(video.set_format(&before), Err(Errno::EBUSY));
                assert_eq!(video.format(), before);
            }
        };

        let queue = Queue::mmap(&owner, 2).unwrap();
        check_busy();
        queue.start().unwrap();
        check_busy();
        queue.stream_off().unwrap();
        check_busy();

        drop(queue);
        set_format(&other, GREY, VGA);
    }
}

#[test]
fn s_fmt_changes_nothing_where_the_sensor_refuses() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let (video, sensor) = (prepare_small(&camera), camera.sensor());
    let state = || {
        (
            video.format(),
            video.interval(),
            sensor.format(Which::Active),
        )
    };
    let before = state();
    let request = Format::new(RGB24.fourcc, VGA);

    sensor.set_control(RCAM_CID_SIM_REFUSE_FORMAT, 1).unwrap();
    assert_eq!(video.try_format(&request).fourcc, RGB24.fourcc);
    assert_eq!(video.set_format(&request), Err(Errno::EIO));
    assert_eq!(state(), before);

    sensor.set_control(RCAM_CID_SIM_REFUSE_FORMAT, 0).unwrap();
    Picture::DEFAULT.check(&video.capture());
    set_format(&video, RGB24, VGA);
}
