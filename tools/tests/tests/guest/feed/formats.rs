// SPDX-License-Identifier: GPL-2.0

//! The formats, sizes, colorimetry and intervals that the feed takes.

use super::rig::*;
use crate::common::*;
use rcam_tests::{
    image::formats::*,
    system::Vm,
    uapi::*,
    v4l2::{Colorimetry, Format, Fourcc, FrameSizes, Interval, PlaneFormat, Size, Video},
    Errno, Result,
};

const ONE_PIXEL: Size = Size::new(1, 1);

const FULL_RANGE_709: Colorimetry = Colorimetry {
    colorspace: V4L2_COLORSPACE_REC709,
    xfer_func: V4L2_XFER_FUNC_709,
    ycbcr_enc: V4L2_YCBCR_ENC_709,
    quantization: V4L2_QUANTIZATION_FULL_RANGE,
};

#[test]
fn the_list_is_as_documented_and_the_first_format_is_vga_yuyv() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &["formats=GREY"]);
    let feed = camera.feed();

    let list = feed.formats(0, 0);
    assert_eq!(listed(&list), feed_fourccs(&[]));
    assert!(list.iter().all(|entry| entry.flags == 0));

    let format = feed.format();
    assert_eq!((format.fourcc, format.size), (YUYV.fourcc, VGA));
    assert_eq!(format.field, V4L2_FIELD_NONE);
}

#[test]
fn another_format_becomes_yuyv() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = camera.feed();

    for fourcc in [NONSENSE, Fourcc(0), MJPG, JPEG, H264, HEVC, NV12M.fourcc] {
        set_format(&feed, GREY, QVGA);
        let granted = feed.set_format(&Format::new(fourcc, ODD)).unwrap();
        assert_eq!((granted.fourcc, granted.size), (YUYV.fourcc, ODD));
        assert_eq!(feed.frame_sizes(fourcc), [], "{fourcc:?}");
    }
}

#[test]
fn every_size_is_granted_without_padding() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = camera.feed();
    let range = FrameSizes::Continuous(v4l2_frmsize_stepwise {
        min_width: 1,
        max_width: LARGEST.width,
        step_width: 1,
        min_height: 1,
        max_height: LARGEST.height,
        step_height: 1,
    });

    for format in FEED_FORMATS {
        assert_eq!(feed.frame_sizes(format.fourcc), [range]);
        for size in [ONE_PIXEL, ODD, Size::new(854, 480), LARGEST] {
            let planes = format.tight_planes(size);
            let expected = PlaneFormat {
                bytesperline: planes[0].bytesperline,
                sizeimage: planes.iter().map(|plane| plane.sizeimage).sum(),
            };
            for stride in [0, 1, expected.bytesperline + 64, u32::MAX] {
                let request = Format::new(format.fourcc, size).with_stride(stride);
                let granted = feed.set_format(&request).unwrap();
                assert_eq!((granted.fourcc, granted.size), (format.fourcc, size));
                assert_eq!(granted.planes, [expected], "{request:?}");
            }
        }
    }
}

#[test]
fn at_an_odd_size_a_frame_is_as_long_as_in_ffmpeg() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = camera.feed();

    for (format, len) in [
        (YUYV, 36),
        (YUV420, 27),
        (NV12, 27),
        (NV16, 33),
        (RGB24, 45),
    ] {
        assert_eq!(frame_len(&set_format(&feed, format, Size::new(5, 3))), len);
    }
}

#[test]
fn a_size_out_of_range_is_clamped_and_trying_changes_nothing() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = camera.feed();
    let before = feed.format();

    for (length, expected) in [(0, ONE_PIXEL), (7681, LARGEST), (u32::MAX, LARGEST)] {
        let request = Format::new(NV12.fourcc, Size::new(length, length));
        assert_eq!(feed.try_format(&request).size, expected);
    }
    assert_eq!(feed.format(), before);
}

#[test]
fn the_producers_colorimetry_is_taken_and_lasts_until_it_closes() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = open_feed(&camera);
    let default = feed.format().colorimetry;
    assert_eq!(default.colorspace, V4L2_COLORSPACE_SRGB);
    assert_eq!(default.ycbcr_enc, V4L2_YCBCR_ENC_DEFAULT);
    assert_eq!(default.quantization, V4L2_QUANTIZATION_DEFAULT);

    let request = Format {
        colorimetry: FULL_RANGE_709,
        ..feed.format()
    };
    assert_eq!(feed.set_format(&request), Ok(request));
    write(&feed, &numbered(0));
    drop(camera.feed());
    assert_eq!(camera.feed().format().colorimetry, FULL_RANGE_709);

    drop(feed);
    assert_eq!(camera.feed().format().colorimetry, default);
}

#[test]
fn any_interval_from_a_millisecond_to_1000_seconds_is_taken() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = camera.feed();
    let (shortest, longest) = (Interval::fps(1000), Interval::new(1000, 1));

    for (asked, granted) in [
        (shortest, shortest),
        (Interval::new(1001, 24000), Interval::new(1001, 24000)),
        (longest, longest),
        (Interval::fps(u32::MAX), shortest),
        (Interval::new(u32::MAX, 1), longest),
    ] {
        assert_eq!(feed.set_interval(asked), Ok(granted));
        assert_eq!(feed.interval(), Ok(granted));
    }
    for nonsense in [(0, 0), (1, 0), (0, 1)].map(|(n, d)| Interval::new(n, d)) {
        let granted = feed.set_interval(nonsense).unwrap().seconds();
        assert!((0.001..=1000.0).contains(&granted), "{granted}");
    }
    assert_eq!(camera.video().interval(), Ok(DEFAULT_INTERVAL));
}

const GET: u32 = VIDIOC_G_EXT_PIX_FMT;
const SET: u32 = VIDIOC_S_EXT_PIX_FMT;
const TRY: u32 = VIDIOC_TRY_EXT_PIX_FMT;

fn to_ext(format: &Format) -> rcam_ext_pix_format {
    rcam_ext_pix_format {
        type_: V4L2_BUF_TYPE_VIDEO_OUTPUT,
        ..format.to_ext()
    }
}

fn call(feed: &Video, request: u32, format: &Format) -> Result<Format> {
    feed.ioctl(request, to_ext(format)).map(Format::from)
}

#[test]
fn the_extended_format_has_an_entry_for_each_colour_plane() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = camera.feed();

    for format in FEED_FORMATS {
        let request = Format::new(format.fourcc, ODD).with_stride(4096);
        let classic = feed.try_format(&request);
        let expected = Format {
            planes: format.tight_planes(ODD),
            ..classic.clone()
        };

        assert_eq!(call(&feed, TRY, &request), Ok(expected.clone()));
        assert_ne!(feed.format(), classic);
        assert_eq!(call(&feed, SET, &request), Ok(expected.clone()));
        assert_eq!(feed.format(), classic);
        assert_eq!(call(&feed, GET, &Format::default()), Ok(expected));
    }
}

#[test]
fn the_extended_format_has_the_output_type_and_comes_back_clean() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let feed = camera.feed();
    let clean = to_ext(&Format {
        colorimetry: FULL_RANGE_709,
        ..feed.format()
    });
    let dirty = rcam_ext_pix_format {
        modifier: u64::MAX,
        reserved: [u32::MAX; 9],
        ..clean
    };

    for request in [TRY, SET, GET] {
        assert_eq!(feed.ioctl(request, dirty), Ok(clean));
        assert_eq!(feed.ioctl_32_bit(request, dirty), Ok(clean));
        for type_ in [
            0,
            V4L2_BUF_TYPE_VIDEO_CAPTURE,
            V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE,
        ] {
            let argument = rcam_ext_pix_format { type_, ..clean };
            assert_eq!(feed.ioctl(request, argument), Err(Errno::EINVAL));
        }
    }
}

#[test]
fn the_extended_format_is_busy_for_a_second_producer_and_respects_priorities() {
    let vm = Vm::enter();
    let camera = fed_camera(&vm, &[]);
    let (first, second) = (camera.feed(), camera.feed());
    let request = Format::new(YUYV.fourcc, TINY);

    let set_priority = |priority: u32| first.ioctl(VIDIOC_S_PRIORITY, priority).unwrap();
    set_priority(V4L2_PRIORITY_RECORD);
    assert_eq!(call(&second, SET, &request), Err(Errno::EBUSY));
    set_priority(V4L2_PRIORITY_DEFAULT);

    call(&first, SET, &request).unwrap();
    set_format(&second, GREY, QVGA);
    write(&first, &numbered(1));
    assert_eq!(call(&second, SET, &request), Err(Errno::EBUSY));
    assert_eq!(Reader::start(&camera).next(), Seen::Fed(1));
}
