// SPDX-License-Identifier: GPL-2.0

//! The private ioctls `VIDIOC_{G,S,TRY}_EXT_PIX_FMT`.

use crate::common::*;
use rcam_tests::{
    image::{
        formats::{self, NV12, YUV420, YUYV},
        Picture,
    },
    system::{Camera, Vm, MPLANE},
    uapi::*,
    v4l2::{Format, Queue, Size, Video},
    Errno, Result,
};
use std::mem::offset_of;

const GET: u32 = VIDIOC_G_EXT_PIX_FMT;
const SET: u32 = VIDIOC_S_EXT_PIX_FMT;
const TRY: u32 = VIDIOC_TRY_EXT_PIX_FMT;

fn call(video: &Video, request: u32, format: &Format) -> Result<Format> {
    video.ioctl(request, format.to_ext()).map(Format::from)
}

#[test]
fn the_header_keeps_to_the_binary_interface() {
    type Ext = rcam_ext_pix_format;

    assert_eq!([GET, SET, TRY], [0xc0b0_56c0, 0xc0b0_56c1, 0xc0b0_56c2]);
    assert_eq!(size_of::<Ext>(), 176);
    assert_eq!(offset_of!(Ext, modifier), 16);
    assert_eq!(offset_of!(Ext, plane_fmt), 32);
    assert_eq!(offset_of!(Ext, ycbcr_enc), 128);
    assert_eq!(offset_of!(Ext, reserved), 140);
}

#[test]
fn it_is_the_format_of_s_fmt_with_an_entry_for_each_colour_plane() {
    let vm = Vm::enter();
    let (single, multi) = (Camera::new(&vm, &[]), Camera::new(&vm, &[MPLANE]));

    for (video, list) in [
        (single.video(), formats::SINGLE_PLANAR),
        (multi.video(), formats::SINGLE_PLANAR),
        (multi.video(), formats::MULTI_PLANAR),
    ] {
        for format in list {
            let stride = format.row_bytes(VGA.width) + 64;
            let planes = format.colour_planes(VGA.height, stride);
            let request = Format {
                planes: planes.clone(),
                ..Format::new(format.fourcc, Size::new(700, 500))
            };
            let classic = video.try_format(&request);
            let expected = Format {
                planes,
                ..classic.clone()
            };

            assert_eq!(call(&video, TRY, &request), Ok(expected.clone()));
            assert_ne!(video.format(), classic);
            assert_eq!(call(&video, SET, &request), Ok(expected.clone()));
            assert_eq!(video.format(), classic);
            assert_eq!(call(&video, GET, &Format::default()), Ok(expected));
        }
    }
}

#[test]
fn the_type_is_video_capture_on_every_node() {
    let vm = Vm::enter();

    for settings in MODES {
        let camera = Camera::new(&vm, settings);
        let video = camera.video();
        for type_ in (0..=V4L2_BUF_TYPE_META_OUTPUT).chain([u32::MAX]) {
            let argument = rcam_ext_pix_format {
                type_,
                ..Default::default()
            };
            let expected = match type_ {
                V4L2_BUF_TYPE_VIDEO_CAPTURE => Ok(type_),
                _ => Err(Errno::EINVAL),
            };
            for request in [GET, SET, TRY] {
                let answer = video.ioctl(request, argument).map(|answer| answer.type_);
                assert_eq!(answer, expected, "type {type_} with {settings:?}");
            }
        }
    }
}

#[test]
fn the_modifier_the_unused_entries_and_the_reserved_words_come_back_zero() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();
    let format = set_format(&video, NV12, VGA);

    let clean = Format {
        planes: NV12.colour_planes(VGA.height, VGA.width),
        ..format
    }
    .to_ext();
    let junk = rcam_plane_pix_format {
        sizeimage: u32::MAX,
        bytesperline: u32::MAX,
        reserved: u32::MAX,
    };
    let dirty = rcam_ext_pix_format {
        modifier: u64::MAX,
        plane_fmt: [junk; 8],
        reserved: [u32::MAX; 9],
        ..clean
    };

    for request in [GET, SET, TRY] {
        assert_eq!(video.ioctl(request, dirty), Ok(clean));
    }
}

#[test]
fn colorimetry_that_is_not_the_default_is_a_request() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();
    let mut request = Format::new(YUYV.fourcc, QVGA);
    request.colorimetry.ycbcr_enc = V4L2_YCBCR_ENC_709;
    request.colorimetry.quantization = V4L2_QUANTIZATION_FULL_RANGE;

    let granted = call(&video, SET, &request).unwrap().colorimetry;
    assert_eq!(granted.ycbcr_enc, V4L2_YCBCR_ENC_709);
    assert_eq!(granted.quantization, V4L2_QUANTIZATION_FULL_RANGE);
    assert_eq!(video.format().colorimetry, granted);
    Picture::DEFAULT.check(&video.capture());
}

/// Checks that `video` may look and try, but not set.
#[track_caller]
fn check_busy(video: &Video) {
    let request = Format::new(YUV420.fourcc, HD);

    assert_eq!(call(video, SET, &request), Err(Errno::EBUSY));
    assert_eq!(call(video, TRY, &request).map(|format| format.size), Ok(HD));
    assert_eq!(
        call(video, GET, &request).map(|format| format.size),
        Ok(VGA)
    );
}

#[test]
fn setting_is_busy_while_any_opener_has_buffers() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let owner = camera.video();

    let _queue = Queue::mmap(&owner, 2).unwrap();
    check_busy(&owner);
    check_busy(&camera.video());
}

#[test]
fn setting_respects_priorities() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let recorder = camera.video();

    recorder
        .ioctl(VIDIOC_S_PRIORITY, V4L2_PRIORITY_RECORD)
        .unwrap();
    check_busy(&camera.video());
    let granted = call(&recorder, SET, &Format::new(YUYV.fourcc, HD));
    assert_eq!(granted.map(|format| format.size), Ok(HD));
}

#[test]
fn setting_changes_nothing_where_the_sensor_refuses() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();
    let before = video.format();

    video.set_control(RCAM_CID_SIM_REFUSE_FORMAT, 1).unwrap();
    assert_eq!(
        call(&video, SET, &Format::new(NV12.fourcc, HD)),
        Err(Errno::EIO)
    );
    assert_eq!(video.format(), before);
}

#[test]
fn a_32_bit_caller_gets_the_same_answers() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let video = camera.video();
    let request = Format::new(YUV420.fourcc, HD).to_ext();
    let expected = video.ioctl(TRY, request).unwrap();

    for command in [TRY, SET, GET] {
        assert_eq!(video.ioctl_32_bit(command, request), Ok(expected));
        let no_type = rcam_ext_pix_format::default();
        assert_eq!(video.ioctl_32_bit(command, no_type), Err(Errno::EINVAL));
    }
    assert_eq!(video.format().size, HD);
}
