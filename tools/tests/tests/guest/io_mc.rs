// SPDX-License-Identifier: GPL-2.0

//! The video node of a media-controller-centric camera.

use crate::common::*;
use rcam_tests::{
    image::{
        formats::{self, GREY, NV12, SINGLE_PLANAR, SRGGB10P, YUYV},
        Picture, PIXEL_ARRAY,
    },
    system::{Camera, Vm, IO_MC, MPLANE},
    uapi::*,
    v4l2::{BusFormat, Format, Fourcc, Queue, Size, Which},
    Errno,
};

#[test]
fn bus_code_0_lists_every_format_whatever_the_sensor_is_set_to() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC]);

    for format in [YUYV, GREY] {
        let list = prepare(&camera, format, QVGA).formats(0, 0);
        assert_eq!(listed(&list), fourccs(SINGLE_PLANAR, &COMPRESSED));
        assert_eq!(list[0].pixelformat, V4L2_PIX_FMT_YUYV);
    }
}

#[test]
fn a_bus_code_lists_the_formats_that_it_can_produce() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC, MPLANE]);
    let video = camera.video();
    let list = |code| listed(&video.formats(0, code));

    for code in formats::all().map(|format| format.code) {
        let expected = fourccs(formats::all().filter(|format| format.code == code), &[]);
        assert_eq!(list(code), expected, "{code:#x}");
    }
    // The driver knows codes that this sensor does not send.
    assert_eq!(
        list(MEDIA_BUS_FMT_YUYV8_2X8),
        list(MEDIA_BUS_FMT_YUYV8_1X16)
    );
    let compressed = video.formats(0, MEDIA_BUS_FMT_JPEG_1X8).into_iter();
    let compressed: Vec<_> = compressed.map(|entry| Fourcc(entry.pixelformat)).collect();
    assert_eq!(compressed, [MJPG, JPEG]);

    assert_eq!(list(MEDIA_BUS_FMT_AHSV8888_1X32), []);
    assert_eq!(list(u32::MAX), []);
}

#[test]
fn enum_all_is_refused_and_its_flag_left_set() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC]);
    let mut query = v4l2_fmtdesc {
        index: V4L2_FMTDESC_FLAG_ENUM_ALL,
        type_: V4L2_BUF_TYPE_VIDEO_CAPTURE,
        ..Default::default()
    };

    let result = camera.video().ioctl_in_place(VIDIOC_ENUM_FMT, &mut query);
    assert_eq!(result, Err(Errno::EINVAL));
    assert_eq!(query.index, V4L2_FMTDESC_FLAG_ENUM_ALL);
}

#[test]
fn s_fmt_takes_any_size_and_leaves_the_sensor_alone() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC]);
    let (video, sensor) = (camera.video(), camera.sensor());
    let before = sensor.format(Which::Active);

    for format in [GREY, YUYV, NV12, SRGGB10P] {
        let step = format.step();
        for (size, expected) in [
            (Size::new(0, 0), step),
            (
                Size::new(103, 77),
                Size::new(103 - 103 % step.width, 77 - 77 % step.height),
            ),
            (Size::new(u32::MAX, u32::MAX), LARGEST),
        ] {
            let granted = video.set_format(&Format::new(format.fourcc, size)).unwrap();
            assert_eq!((granted.fourcc, granted.size), (format.fourcc, expected));
            assert_eq!(sensor.format(Which::Active), before);
        }
    }
}

#[test]
fn what_is_the_sensors_business_is_unknown_to_the_video_node() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC]);
    let video = camera.video();

    let errors = [
        video.interval().err(),
        video.set_interval(DEFAULT_INTERVAL).err(),
        video
            .ioctl(VIDIOC_ENUM_FRAMEINTERVALS, v4l2_frmivalenum::default())
            .err(),
        video.selection(V4L2_SEL_TGT_CROP).err(),
        video.set_selection(V4L2_SEL_TGT_CROP, PIXEL_ARRAY).err(),
        video.ioctl(VIDIOC_CROPCAP, v4l2_cropcap::default()).err(),
        video.query_control(V4L2_CID_HUE).err(),
        video.control(V4L2_CID_HUE).err(),
        video.set_control(V4L2_CID_HUE, 0).err(),
    ];
    assert_eq!(errors, [Some(Errno::ENOTTY); 9]);
}

#[test]
fn a_mismatch_is_a_broken_pipe_and_the_log_names_both_formats() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC]);
    let sensor = camera.sensor();
    let set_sensor = |code, size| {
        let format = BusFormat::new(code, size);
        sensor.set_format(Which::Active, format).unwrap();
    };

    for (code, size) in [(NV12.code, HD), (GREY.code, QVGA)] {
        let queue = Queue::mmap(&prepare(&camera, NV12, QVGA), 2).unwrap();
        set_sensor(code, size);
        assert_eq!(queue.start(), Err(Errno::EPIPE));
        vm.expect_log(&[
            "NV12",
            "320x240",
            &format!("{code:04x}"),
            &format!("{size:?}"),
        ]);

        // The buffers are still queued, so mending the pipeline is all that it takes.
        set_sensor(NV12.code, QVGA);
        assert_eq!(queue.stream_on(), Ok(()));
        Picture::DEFAULT.check(&queue.next_frame());
    }
}

#[test]
fn jpeg_can_be_set_but_this_sensor_never_matches_it() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[IO_MC]);
    let video = camera.video();

    let granted = video.set_format(&Format::new(JPEG, VGA)).unwrap();
    assert_eq!((granted.fourcc, granted.planes[0].bytesperline), (JPEG, 0));
    assert_eq!(Queue::mmap(&video, 2).unwrap().start(), Err(Errno::EPIPE));
    vm.expect_log(&["JPEG", "640x480"]);
}
